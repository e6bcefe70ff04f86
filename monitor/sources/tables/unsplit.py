"""The lines of a table in text that have not been split into cells yet."""

import io
import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

from monitor.sources.streams import Lines

_IRREGULAR = "\0\n"
_FETCHED = 4096
"""Characters. Each way to split a table fetches its first lines, and most want no more."""


class Unsplit:
    """Lines stay together as they were read, until one of them is wanted by itself."""

    def __init__(self, source: Iterator[Lines]) -> None:
        self.waiting: deque[tuple[int, str | None]] = deque()
        """The next lines, with their numbers. None stands for one that is too long."""
        self.widths = deque([0, 0], maxlen=2)
        """Of the latest rows."""
        self.latest = 0
        """The line of the latest row."""
        self._seen: deque[Lines] = deque()
        """Those after `waiting` that have been read."""
        self._source = source

    @property
    def next_line(self) -> int | None:
        """Its number, if it has been looked at."""
        held = self.waiting or self._seen
        return held[0][0] if held else None

    def fetch(self) -> bool:
        """Add to `waiting`, unless the text is over."""
        if not (lines := self._seen.popleft() if self._seen else next(self._source, None)):
            return False
        first, size, text = lines
        if text is None or size == 1:
            self.waiting.append((first, text))
            return True
        end = text.find("\n", _FETCHED) + 1 or len(text)
        self.waiting.extend(enumerate(io.StringIO(text[:end]), first))
        if end < len(text):
            rest = self.waiting[-1][0] + 1
            self._seen.appendleft((rest, first + size - rest, text[end:]))
        return True

    def peek(self, most: int, room: int) -> str:
        """About `most` lines or `room` characters, which are not used up.

        A NUL stands for a line that is too long, or has no end. A source that fails does so
        after what came before.
        """
        texts = [text for _, text in itertools.islice(self.waiting, most)]
        count, seen = len(texts), deque(self._seen)
        while count < most and room > 0 and (lines := seen.popleft() if seen else self._more()):
            texts.append(lines[2])
            count, room = count + lines[1], room - len(lines[2] or "")
        return "".join([it if it and it[-1] == "\n" else _IRREGULAR for it in texts])

    def _more(self) -> Lines | None:
        try:
            lines = next(self._source, None)
        except Exception as error:
            if self.next_line is None:
                raise
            self._source, lines = failing(error), None
        if lines:
            self._seen.append(lines)
        return lines

    def skip(self, count: int) -> None:
        """Use up lines that `peek` has given."""
        while count:
            if self.waiting:
                self.latest, count = self.waiting.popleft()[0], count - 1
            elif self._seen[0][1] <= count:
                first, size, _ = self._seen.popleft()
                self.latest, count = first + size - 1, count - size
            else:
                self.fetch()


def failing(error: Exception) -> Iterator[Any]:
    yield from ()
    raise error
