"""The web server, in a thread of its own, and the guards that keep it to one user on one computer."""

import asyncio
import contextlib
import json
import logging
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from ...support.errors import HeartwireError
from ...support.progress import log, notice
from ..report import render
from .feed import Feed, Reader

_LOOPBACK = "127.0.0.1"
ASSETS = Path(__file__).with_name("_assets")
_LONGEST_COMMAND = 4096
#: A page that has stalled should come back to the present, and not to megabytes of the past.
_SEND_BUFFER = 1 << 17
#: A report that is closed for no longer than this many seconds is only being reloaded.
_RELOAD_S = 3.0
#: The pages hold all that they need, and may be neither framed, cached nor named to another site.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

#: aiohttp logs a traceback for each malformed request, which only -v should show.
_log = log.getChild("scope")
_log.addFilter(lambda _: log.isEnabledFor(logging.DEBUG))


class Server:
    """Serves the page at `url`, the feed on a WebSocket at /live, and in the end the report at /report.

    While a report is open it holds a WebSocket at /reading, which says nothing.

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
        self._html = render("scope.html", ASSETS, nonce=self._nonce, **self._page_values())
        # The report and its file, once there is one.
        self._report: tuple[bytes, Path] | None = None
        # The open reports, and when one was last fetched or closed.
        self._readers = 0
        self._read_at = time.monotonic() - _RELOAD_S
        # The requests that last until the page ends them.
        self._held: list[web.Request] = []
        # For each open page, the event that wakes its sender.
        self._pages: set[asyncio.Event] = set()
        # The pages that have been told of the report, less those that have fetched it.
        self._owed = 0

        app = web.Application(middlewares=[self._guard])
        app.add_routes(self._routes())
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, logger=_log)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()
        feed.changed = lambda: self._pages and self._loop.call_soon_threadsafe(self._wake)

    def offer_report(self, path: Path) -> None:
        """Serve the report. `close` will wait for the open pages to fetch it."""
        self._report = path.read_bytes(), path
        self._owed = len(self._pages)

    @property
    def report_is_coming(self) -> bool:
        """Whether a page has yet to fetch the report."""
        return self._owed > 0

    @property
    def report_is_open(self) -> bool:
        return self._readers > 0 or time.monotonic() < self._read_at + _RELOAD_S

    def close(self, linger_s: float) -> None:
        """Stop, once the pages have hung up and taken their reports, or else after `linger_s`."""
        self._feed.changed = lambda: None
        try:
            asyncio.run_coroutine_threadsafe(self._stop(linger_s), self._loop).result()
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _routes(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._page),
            web.get("/live", self._live),
            web.get("/report", self._last_report),
            web.get("/reading", self._reading),
        ]

    def _page_values(self) -> dict[str, object]:
        """What scope.html needs to know."""
        return {"listens": False}

    def _page_policy(self) -> str:
        """What the page may run, and what it may connect to."""
        return f"script-src 'nonce-{self._nonce}'; connect-src ws://{self._host}"

    @contextlib.contextmanager
    def _holding(self, request: web.Request) -> Iterator[None]:
        """Have `close` cut this request off, if the block is still running then."""
        self._held.append(request)
        try:
            yield
        finally:
            self._held = [other for other in self._held if other is not request]

    async def _start(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    async def _stop(self, linger_s: float) -> None:
        deadline = self._loop.time() + linger_s
        while (self._pages or self._owed > 0) and self._loop.time() < deadline:
            await asyncio.sleep(0.02)
        for request in self._held:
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
        return _document(self._html.encode(), self._page_policy())

    async def _last_report(self, request: web.Request) -> web.Response:
        if self._report is None:
            raise web.HTTPNotFound(text="There is no report until the recording has ended.")
        response = self._report_document(*self._report)
        with contextlib.suppress(ConnectionError):
            await response.prepare(request)
            await response.write_eof()
        self._read_at = time.monotonic()
        self._owed -= 1
        return response

    def _report_document(self, report: bytes, path: Path, back: str = "") -> web.Response:
        """The report, under a line that says where it is saved. `back` is an address to link to."""
        line = render("served.html", ASSETS, path=path.absolute(), back=back).encode(errors="replace")
        policy = f"script-src 'unsafe-inline'; connect-src ws://{self._host}"
        return _document(report.replace(b"<main>", line + b"<main>", 1), policy)

    async def _reading(self, request: web.Request) -> web.WebSocketResponse:
        report = web.WebSocketResponse(max_msg_size=_LONGEST_COMMAND, compress=False)
        await report.prepare(request)
        self._readers += 1
        try:
            with contextlib.suppress(ConnectionError), self._holding(request):
                async for _ in report:
                    pass
        finally:
            self._read_at = time.monotonic()
            self._readers -= 1
        return report

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(max_msg_size=_LONGEST_COMMAND, compress=False)
        await page.prepare(request)
        news = asyncio.Event()
        self._pages.add(news)
        sender = asyncio.create_task(self._send(page, news))
        try:
            with contextlib.suppress(ConnectionError), self._holding(request):
                async for message in page:
                    if message.type == WSMsgType.TEXT and (refusal := await self._command(message.data)):
                        await page.send_json({"topic": "refused", "value": refusal})
        finally:
            sender.cancel()
            self._pages.remove(news)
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
    headers = HEADERS | {"Content-Security-Policy": f"{_POLICY}; {policy}"}
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


def _listen(port: int) -> socket.socket:
    # A browser leaves port 80 out of its Host header, which the guard would refuse.
    if port not in (0, 80):
        with contextlib.suppress(OSError):
            return socket.create_server((_LOOPBACK, port))
    if port:
        notice(f"Port {port} is busy or cannot be used, so the scope takes another")
    return socket.create_server((_LOOPBACK, 0))
