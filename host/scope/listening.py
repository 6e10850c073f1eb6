"""The scope of `listen`, whose page is also the source of the signal."""

import queue
from typing import TYPE_CHECKING

from .arrivals import Drop, Microphone
from .scope import Scope
from .timeline import Piece

if TYPE_CHECKING:
    from .intake import IntakeServer


class ListeningScope(Scope):
    """Its page opens at once, since nothing can come until the user has chosen a microphone or a file."""

    _server: "IntakeServer"

    def __init__(self, port: int = 0, *, browser: bool = False) -> None:
        super().__init__(port)
        if browser:
            self._show_in_browser()

    def _serve(self, port: int) -> "IntakeServer":
        from .intake import IntakeServer  # aiohttp is slow to import

        return IntakeServer(self._feed, self._obey, port)

    @property
    def level(self) -> float | None:
        """The peak of the last second as the page shows it, where 1 is full scale."""
        return self._level

    def next_arrival(self, wait_s: float) -> Microphone | Piece | Drop | None:
        """What the page has sent, or None if nothing comes within `wait_s`."""
        try:
            return self._server.arrivals.get(timeout=wait_s)
        except queue.Empty:
            return None
