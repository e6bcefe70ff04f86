"""`--show`: prints datagrams as they are decoded, and describes those that cannot be."""

import contextlib
import csv
import json
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from monitor.bridges.udp.formats import cells_of, is_json
from monitor.bridges.udp.live_numbers import live_numbers
from monitor.bridges.udp.port import Datagram
from monitor.bus.endpoint import authority
from monitor.errors import quoted
from monitor.telemetry import PlainSample

_LINES_A_SECOND = 20
_LONGEST_LINE = 2000
_DESCRIBE_INTERVAL = 2.0
_MAX_SIZES, _KEPT = 8, 120
"""So many of the latest datagrams are kept, for each of so many sizes."""


@dataclass(slots=True)
class _Group:
    latest: deque[Datagram] = field(default_factory=lambda: deque(maxlen=_KEPT))
    count: int = 0
    first_arrival: float = 0


class Show:
    def __init__(self) -> None:
        self._second, self._lines = 0, 0
        self._groups: dict[int | None, _Group] = {}
        """By size. Text has no fixed size, and is under None."""

    def decoded(self, record: dict[str, Any], vehicle: str, sample: PlainSample | None) -> None:
        if (second := int(time.perf_counter())) != self._second:
            self._second, self._lines = second, 0
        self._lines += 1
        if self._lines <= _LINES_A_SECOND:
            values = {k: float(f"{v:.9g}") if type(v) is float else v for k, v in record.items()}
            result = sample.to_json() if sample else "skipped"
            _print(f"{json.dumps(values)[:_LONGEST_LINE]} -> {vehicle} {result[:_LONGEST_LINE]}")

    def undecoded(self, datagram: Datagram) -> None:
        key = None if _text_of(datagram.data) else len(datagram.data)
        if key in self._groups or len(self._groups) < _MAX_SIZES:
            group = self._groups.setdefault(key, _Group(first_arrival=datagram.arrival))
            group.latest.append(datagram)
            group.count += 1

    def tick(self, now: float) -> None:
        for key, group in list(self._groups.items()):
            if now - group.first_arrival >= _DESCRIBE_INTERVAL:
                _print(_describe(self._groups.pop(key), is_text=key is None))

    def finish(self) -> None:
        self.tick(time.perf_counter() + _DESCRIBE_INTERVAL)


def _print(text: str) -> None:
    with contextlib.suppress(BrokenPipeError):  # `| head` must not stop the replies
        print(text, flush=True)


def _text_of(data: bytes) -> str | None:
    with contextlib.suppress(UnicodeError):
        text = data.decode("utf-8-sig").rstrip("\0")
        if text.strip() and "".join(text.split()).isprintable():
            return text.strip()
    return None


def _describe(group: _Group, *, is_text: bool) -> str:
    last = group.latest[-1]
    seconds = last.arrival - group.first_arrival
    rate = f"{(group.count - 1) / seconds:,.0f} a second" if seconds else "once"
    head = f"{len(last.data):,} bytes from {authority(*last.sender[:2])}, {rate}"
    if is_text and (text := _text_of(last.data)):
        if not is_json(last.data):
            with contextlib.suppress(csv.Error):
                count = len(cells_of(text.splitlines()[0]))
                return f"{head}: text with {count} cells, for `columns` to name: {text[:500]!r}"
        return f"{head}: {quoted(text)}"
    order, numbers = live_numbers([it.data for it in group.latest])
    if not numbers:
        return f"{head}: no number changes; drive the car. It begins {last.data[:32].hex(' ')}"
    lines = [f"{head}. These look like live numbers:", "[packet]", f'order = "{order}"']
    for it in numbers:
        entry = f'values.at_{it.at} = {{ type = "{it.type}", at = {it.at} }}'
        note = ", only rises: a clock?" if it.only_rises else ""
        lines.append(f"{entry:<44}# {it.last:.8g} ({it.least:.8g} to {it.most:.8g}{note})")
    return "\n".join(lines) + "\n"
