"""All that the pages are told. It is kept once, in fixed memory, and each page reads it at its own pace."""

import json
import struct
from collections.abc import Callable, Iterator

from .ring import Ring

#: A message of samples is the index of its first frame as a double, then float32 [frames, traces].
_FIRST_FRAME = struct.Struct("<d")


class Feed:
    """The newest value of each topic, and the last minute of samples. Writing never waits for a reader."""

    def __init__(self) -> None:
        self.topics: dict[str, str] = {}
        self.samples: Ring | None = None
        #: Called, in the writer's thread, whenever there is something new.
        self.changed: Callable[[], object] = lambda: None

    def publish(self, topic: str, value: object) -> None:
        text = json.dumps({"topic": topic, "value": value}, allow_nan=False)
        if text != self.topics.get(topic):
            self.topics[topic] = text
            self.changed()


class Reader:
    """One page's place in the feed. A page that falls behind skips to what is still there."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._frame = 0
        self._sent: dict[str, str] = {}

    def news(self) -> Iterator[str | bytes]:
        """What the page has not yet been given. Topics come in the order in which they first appeared."""
        samples = self._feed.samples  # taken first, so that the topic that describes them is sent first
        for topic, text in self._feed.topics.copy().items():
            if self._sent.get(topic) is not text:
                self._sent[topic] = text
                yield text
        if samples and samples.end > self._frame:
            first, frames = samples.since(self._frame)
            self._frame = first + len(frames)
            yield _FIRST_FRAME.pack(first) + frames.tobytes()
