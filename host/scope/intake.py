"""The server of `listen`: the scope's, which also takes a microphone's audio and dropped files."""

import asyncio
import contextlib
import os
import queue
import tempfile
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ...support.errors import HeartwireError, InputError, ParameterError
from .arrivals import Drop, Microphone, read_microphone, read_piece
from .server import ASSETS, HEADERS, Server
from .timeline import Piece
from .uploads import LARGEST_UPLOAD, TooLarge, recording_in, save_files

#: The most bytes in a message of audio. The page's are a sixteenth of it.
_LONGEST_AUDIO = 1 << 16
#: The most messages that wait for the recorder: about a minute of audio. Any more are lost, and are a gap.
_LONGEST_QUEUE = 3000


class IntakeServer(Server):
    """Puts all that the page sends into `arrivals`, for the command's own thread to work on.

    Audio comes on a WebSocket at /microphone, after a message that describes the microphone. Files are
    posted to /files, and each one's report is then at /files/NUMBER.
    """

    def __init__(self, *arguments: Any) -> None:
        self.arrivals: queue.Queue[Microphone | Piece | Drop] = queue.Queue(_LONGEST_QUEUE)
        self._rate: int | None = None
        self._sender: web.Request | None = None
        self._has_file = False
        self._reports: list[Path] = []
        super().__init__(*arguments)

    def _routes(self) -> list[web.RouteDef]:
        return [
            *super()._routes(),
            web.get("/capture.js", self._worklet),
            web.get("/microphone", self._microphone),
            web.post("/files", self._files),
            web.get(r"/files/{number:\d{1,9}}", self._file_report),
        ]

    def _page_values(self) -> dict[str, object]:
        return {"listens": True, "largest_upload": LARGEST_UPLOAD}

    def _page_policy(self) -> str:
        own = f"http://{self._host}"
        return f"script-src 'nonce-{self._nonce}' {own}/capture.js; connect-src ws://{self._host} {own}/files"

    async def _worklet(self, _: web.Request) -> web.Response:
        script = (ASSETS / "capture.js").read_bytes()
        return web.Response(body=script, content_type="text/javascript", charset="utf-8", headers=HEADERS)

    async def _microphone(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(max_msg_size=_LONGEST_AUDIO, compress=False)
        await page.prepare(request)
        with contextlib.suppress(ConnectionError), self._holding(request):
            try:
                async for message in page:
                    if message.type == WSMsgType.TEXT:
                        self._take_microphone(read_microphone(message.data), request)
                    elif message.type == WSMsgType.BINARY and self._sender is request:
                        self._pass_on(read_piece(message.data))
            except InputError as error:
                await page.send_str(str(error))
            finally:
                if self._sender is request:
                    self._sender = None
            await page.close()
        return page

    def _take_microphone(self, microphone: Microphone, request: web.Request) -> None:
        if self._sender is not None and self._sender is not request:
            raise InputError("another tab is sending its microphone; close that one first")
        if self._has_file:
            raise InputError("a file is being analysed; wait for its report")
        if self._rate not in (None, microphone.rate):
            raise InputError(
                f"this recording is at {self._rate} Hz, so it cannot go on at {microphone.rate} Hz"
            )
        self._rate = microphone.rate
        self._sender = request
        self._pass_on(microphone)

    def _pass_on(self, arrival: Microphone | Piece) -> None:
        with contextlib.suppress(queue.Full):
            self.arrivals.put_nowait(arrival)

    async def _files(self, request: web.Request) -> web.Response:
        """The answer is the address of the report, or the reason why there is none."""
        if self._sender is not None or "stream" in self._feed.topics:
            return _answer(409, error="a recording is under way, so no file can be opened")
        if self._has_file:
            return _answer(409, error="another file is being analysed; wait for its report")
        self._has_file = True
        try:
            with tempfile.TemporaryDirectory(prefix="heartwire-", ignore_cleanup_errors=True) as folder:
                return await self._analysed(request, Path(folder))
        finally:
            self._has_file = False

    async def _analysed(self, request: web.Request, folder: Path) -> web.Response:
        try:
            rate = _rate_in(request)
            try:
                await save_files(request, folder)
            except (ValueError, ConnectionError):
                raise InputError("the file did not arrive whole") from None
            drop = Drop(recording_in(folder), rate, Future())
            self.arrivals.put_nowait(drop)
            with self._holding(request):
                self._reports.append(await asyncio.wrap_future(drop.report))
        except (HeartwireError, OSError) as error:
            reason = str(error).replace(f"{folder}{os.sep}", "")
            return _answer(413 if isinstance(error, TooLarge) else 422, error=reason)
        return _answer(200, report=f"/files/{len(self._reports) - 1}")

    async def _file_report(self, request: web.Request) -> web.Response:
        try:
            path = self._reports[int(request.match_info["number"])]
            return self._report_document(path.read_bytes(), path, back=f"/?token={self._token}")
        except (IndexError, OSError):
            raise web.HTTPNotFound(text="There is no such report.") from None


def _rate_in(request: web.Request) -> float | None:
    text = request.query.get("rate", "")
    try:
        return float(text) if text else None
    except ValueError:
        raise ParameterError(f"the sample rate must be a number, not {text!r}") from None


def _answer(status: int, **answer: str) -> web.Response:
    return web.json_response(answer, status=status, headers=HEADERS)
