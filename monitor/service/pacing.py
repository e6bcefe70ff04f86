"""Pacing on the event loop: long work in pieces, and loops that keep to the wall clock."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")


async def in_chunks(items: Iterable[T], size: int) -> AsyncIterator[list[T]]:
    """The items as they are now, `size` at a time. Alerts can go out before each chunk."""
    snapshot = list(items)
    for start in range(0, len(snapshot), size):
        await asyncio.sleep(0)
        yield snapshot[start : start + size]


async def at_intervals(interval: float, *, catch_up: float = 0) -> AsyncIterator[None]:
    """Yields now and after each interval. A delay of up to `catch_up` s is made up for."""
    due = time.perf_counter()
    while True:
        yield
        due = max(due + interval, time.perf_counter() - catch_up)
        await asyncio.sleep(due - time.perf_counter())
