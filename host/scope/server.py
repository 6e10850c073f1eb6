"""The web server, in a thread of its own, and the guards that keep it to one user on one computer."""

import asyncio
import contextlib
import json
import logging
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from ...support.errors import HeartwireError
from ...support.progress import log, notice
from ..report import render
from .feed import Feed, Reader

_LOOPBACK = "127.0.0.1"
_ASSETS = Path(__file__).with_name("_assets")
_LONGEST_COMMAND = 4096
#: A page that has stalled should come back to the present, and not to megabytes of the past.
_SEND_BUFFER = 1 << 17
#: The pages hold all that they need, and may be neither framed, cached nor named to another site.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

#: aiohttp logs a traceback for each malformed request, which only -v should show.
_log = log.getChild("scope")
_log.addFilter(lambda _: log.isEnabledFor(logging.DEBUG))


class Server:
    """Serves the page at `url`, the feed on a WebSocket at /live, and in the end the report at /report.

    `obey` is given each command that a page sends, in a worker thread. If it raises a `HeartwireError`,
    that page is told.
    """

    def __init__(self, feed: Feed, obey: Callable[[dict[str, Any]], None], port: int) -> None:
        self._feed = feed
        self._obey = obey
        listener = _listen(port)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        self._host = f"{_LOOPBACK}:{listener.getsockname()[1]}"
        self._token = secrets.token_urlsafe(18)
        self.url = f"http://{self._host}/?token={self._token}"
        self._nonce = secrets.token_urlsafe(18)
        self._html = render("scope.html", _ASSETS, nonce=self._nonce)
        #: The report, once there is one.
        self.report: bytes | None = None
        # Each open page: the event that wakes its sender, and its request.
        self._pages: dict[asyncio.Event, web.Request] = {}
        # The pages that have been told of the report, less those that have fetched it.
        self._owed = 0

        app = web.Application(middlewares=[self._guard])
        app.add_routes(
            [web.get("/", self._page), web.get("/live", self._live), web.get("/report", self._report)]
        )
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, logger=_log)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()
        feed.changed = lambda: self._pages and self._loop.call_soon_threadsafe(self._wake)

    def offer_report(self, report: bytes) -> None:
        """Serve the report. `close` will wait for the open pages to fetch it."""
        self.report = report
        self._owed = len(self._pages)

    def close(self, linger_s: float) -> None:
        """Stop, once the pages have hung up and taken their reports, or else after `linger_s`."""
        self._feed.changed = lambda: None
        try:
            asyncio.run_coroutine_threadsafe(self._stop(linger_s), self._loop).result()
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    async def _start(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    async def _stop(self, linger_s: float) -> None:
        deadline = self._loop.time() + linger_s
        while (self._pages or self._owed > 0) and self._loop.time() < deadline:
            await asyncio.sleep(0.02)
        for request in list(self._pages.values()):
            if request.transport:
                request.transport.abort()  # a page that has stalled would never take a polite goodbye
        await self._runner.cleanup()

    def _wake(self) -> None:
        for news in self._pages:
            news.set()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Another Host is a name that was rebound to this address, and another Origin is another site."""
        own = f"http://{self._host}"
        hosts = request.headers.getall("Host", [])
        origins = request.headers.getall("Origin", [])
        if hosts != [self._host] or any(origin != own for origin in origins):
            raise web.HTTPForbidden(text=f"The scope answers only at {own}, and only to its own page.")
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self._token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that heartwire printed, with its token.")
        return await handler(request)

    async def _page(self, _: web.Request) -> web.Response:
        policy = f"script-src 'nonce-{self._nonce}'; connect-src ws://{self._host}"
        return _document(self._html.encode(), policy)

    async def _report(self, request: web.Request) -> web.Response:
        if self.report is None:
            raise web.HTTPNotFound(text="There is no report until the recording has ended.")
        response = _document(self.report, "script-src 'unsafe-inline'")
        with contextlib.suppress(ConnectionError):
            await response.prepare(request)
            await response.write_eof()
        self._owed -= 1
        return response

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(max_msg_size=_LONGEST_COMMAND, compress=False)
        await page.prepare(request)
        news = asyncio.Event()
        self._pages[news] = request
        sender = asyncio.create_task(self._send(page, news))
        try:
            with contextlib.suppress(ConnectionError):
                async for message in page:
                    if message.type == WSMsgType.TEXT and (refusal := await self._command(message.data)):
                        await page.send_json({"topic": "refused", "value": refusal})
        finally:
            sender.cancel()
            del self._pages[news]
        return page

    async def _send(self, page: web.WebSocketResponse, news: asyncio.Event) -> None:
        reader = Reader(self._feed)
        with contextlib.suppress(ConnectionError):
            while True:
                news.clear()
                for message in reader.news():
                    await (page.send_str(message) if isinstance(message, str) else page.send_bytes(message))
                await news.wait()

    async def _command(self, text: str) -> str | None:
        """Carry a command out, or give the reason why not."""
        try:
            command = json.loads(text)
        except (ValueError, RecursionError):
            command = None
        try:
            await asyncio.to_thread(self._obey, command if isinstance(command, dict) else {})
        except (HeartwireError, OSError) as error:
            return str(error)
        return None


def _document(body: bytes, policy: str) -> web.Response:
    headers = _HEADERS | {"Content-Security-Policy": f"{_POLICY}; {policy}"}
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


def _listen(port: int) -> socket.socket:
    # A browser leaves port 80 out of its Host header, which the guard would refuse.
    if port not in (0, 80):
        with contextlib.suppress(OSError):
            return socket.create_server((_LOOPBACK, port))
    if port:
        notice(f"Port {port} is busy or cannot be used, so the scope takes another")
    return socket.create_server((_LOOPBACK, 0))
