"""Counts what goes wrong with datagrams, and names each sort without flooding the log."""

import logging
from collections import Counter

log = logging.getLogger(__name__)

_MAX_SORTS = 50


class Counts:
    def __init__(self) -> None:
        self.datagrams = self.samples = self.replies = 0
        self.faults: Counter[str] = Counter()
        self._told: set[str] = set()

    def add_fault(self, sort: str, message: str | None = None) -> None:
        """The message is logged the first time, and at 100, 1,000 and so on."""
        if sort not in self.faults and len(self.faults) >= _MAX_SORTS:
            sort = "other"
        self.faults[sort] += 1
        count = self.faults[sort]
        if message and count == 1:
            self._warn(f"{sort}: {message}")
        elif message and count >= 100 and str(count).rstrip("0") == "1":
            self._warn(f"{sort}, {count:,} times so far: {message}")

    def advise(self, advice: str) -> None:
        """Log it once."""
        if advice not in self._told and len(self._told) < _MAX_SORTS:
            self._told.add(advice)
            self._warn(advice)

    def _warn(self, text: str) -> None:
        log.warning("%s", text, extra={"is_limited": True})

    def summary(self) -> str:
        counts = {"datagrams": self.datagrams, "samples": self.samples, "replies": self.replies}
        return ", ".join(f"{name}: {count:,}" for name, count in (counts | self.faults).items())
