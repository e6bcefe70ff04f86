"""What real sensors do to a clean drive behind one lead. Every fault is seeded."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple


class Moment(NamedTuple):
    """A gap of None is a sample without the lead."""

    t: float
    speed: float
    gap: float | None
    rel_speed: float


Fault = Callable[[Sequence[Moment], int, random.Random], Sequence[Moment]]
"""Takes a drive, its rate in Hz and a source of chance."""

GLITCH_EVERY = 10
"""s on average. The production radar that showed such glitches had a few an hour."""


def resampled(drive: Sequence[Moment], rate: int) -> list[Moment]:
    """From 10 Hz, by straight lines."""
    moments = []
    for number in range((len(drive) - 1) * rate // 10 + 1):
        place = number * 10 / rate
        at = min(int(place), len(drive) - 2)
        pairs = zip(drive[at], drive[at + 1], strict=True)
        moments.append(Moment(*[a + (b - a) * (place - at) for a, b in pairs]))
    return moments


def noise(speed: float, gap_share: float, lasting: float = 0) -> Fault:
    """Gaussian: white, or correlated over `lasting` seconds."""

    def fault(drive: Sequence[Moment], rate: int, chance: random.Random) -> list[Moment]:
        kept = math.exp(-1 / rate / lasting) if lasting else 0
        fresh, gauss = math.sqrt(1 - kept * kept), chance.gauss
        one, other, moments = gauss(), gauss(), []
        for t, own, gap, rel_speed in drive:
            one, other = kept * one + fresh * gauss(), kept * other + fresh * gauss()
            moments.append(
                Moment(t, own, gap and gap * (1 + gap_share * one), rel_speed + speed * other)
            )
        return moments

    return fault


def _spells(
    count: int, rate: int, chance: random.Random, length: Callable[[], int]
) -> Iterator[range]:
    start = 1
    while (start := start + round(chance.expovariate(1 / GLITCH_EVERY) * rate)) < count:
        end = start + length()
        yield range(start, min(end, count))
        start = end + 1


def _glitch(
    length: Callable[[int, random.Random], int], change: Callable[[Moment, float], Moment]
) -> Fault:
    """`change` gets a number from -1 to 1 that stays for the glitch."""

    def fault(drive: Sequence[Moment], rate: int, chance: random.Random) -> list[Moment]:
        moments = list(drive)
        for spell in _spells(len(drive), rate, chance, lambda: length(rate, chance)):
            size = chance.uniform(-1, 1)
            for at in spell:
                moments[at] = change(moments[at], size)
        return moments

    return fault


blip = _glitch(lambda rate, chance: 1, lambda it, size: it._replace(rel_speed=it.rel_speed - 2))
standstill = _glitch(
    lambda rate, chance: chance.randint(1, 3),
    lambda it, size: it._replace(rel_speed=abs(size) / 2 - it.speed),
)
step = _glitch(
    lambda rate, chance: math.ceil(rate * chance.uniform(0.3, 3)),
    lambda it, size: it._replace(rel_speed=it.rel_speed + math.copysign(2, size) + 2 * size),
)
dropout = _glitch(lambda rate, chance: math.ceil(rate / 2), lambda it, size: it._replace(gap=None))


def slow_speedometer(drive: Sequence[Moment], rate: int, chance: random.Random) -> list[Moment]:
    return [
        it._replace(speed=round(drive[at - at % rate].speed * 3.6) / 3.6)
        for at, it in enumerate(drive)
    ]


def both(first: Fault, second: Fault) -> Fault:
    return lambda drive, rate, chance: second(first(drive, rate, chance), rate, chance)


CLEAN = "As they are"
FAULTS: dict[str, Fault] = {
    CLEAN: lambda drive, rate, chance: drive,
    "White noise, 0.2 m/s and 1%": noise(0.2, 0.01),
    "White noise, 0.5 m/s and 3%": noise(0.5, 0.03),
    "Correlated, 0.2 m/s and 1%": noise(0.2, 0.01, 0.3),
    "Correlated, 0.5 m/s and 3%": noise(0.5, 0.03, 0.3),
    "One sample of −2 m/s": blip,
    "The lead stands for 1 to 3 samples": standstill,
    "Steps of 2 to 4 m/s, on light noise": both(noise(0.1, 0.01), step),
    "Own speed in km/h, once a second": slow_speedometer,
    "Dropouts of 0.5 s": dropout,
}
