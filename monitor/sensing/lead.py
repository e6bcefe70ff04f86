"""One vehicle ahead, as it most likely is.

All of it is relative to us, so that no fault of our own speedometer can disturb it. A jump in the
relative speed, such as no car makes, is put in doubt: the filter goes on as if it had not come,
until the speed returns or the gap shows that it was real.
"""

import math

from monitor.sensing.kalman import GapFilter
from monitor.sensing.motion import LONGEST_HOLD
from monitor.sensing.noise import Noise, Past

TICK = 0.09
"""s. The filter takes about ten readings a second, and so behaves alike at any higher rate."""
_PATIENCE = 0.7
"""s, longer than a glitch. From then on the likelier speed wins, even without proof."""
_SUDDEN = 15.0
"""m/s³. Braking that builds up this fast is believed at once."""
_HARDEST = 12.0
"""m/s². More than tyres can give."""
_SPEED_GATE, _GAP_GATE, _LEAST_PROOF = 0.7, 0.5, 0.1
"""m/s, m and m by which even a sensor without noise may be off."""
_STEADY = 0.5
"""m/s. Below this, two readings may be equal by chance."""
_SURE = 5.0
"""Times the noise: what lies beyond is no chance."""
_STRAYS = 3
"""Readings in a row that must miss the gap before it is moved."""


class _Doubt:
    __slots__ = ("first_gap", "jump", "since", "travel")

    def __init__(self, since: float, gap: float, jump: float) -> None:
        self.since, self.first_gap = since, gap
        self.jump = jump
        """m/s of the sensor's relative speed that are not believed."""
        self.travel = 0.0
        """m by which the gap has changed since then, if the sensor is right after all."""


class Lead:
    """Times are in s since the drive began."""

    __slots__ = (
        "_doubt",
        "_filter",
        "_noise",
        "_past",
        "_strays",
        "_surprise",
        "_told_at",
        "gap",
        "id",
        "rel_accel",
        "rel_speed",
        "seen_at",
        "told_gap",
        "told_speed",
    )

    def __init__(
        self, now: float, gap: float, speed: float, noise: Noise, *, trusted: bool
    ) -> None:
        """Unless it is trusted, it is taken to keep its distance until its gap says otherwise."""
        self.id: object = None
        self.told_gap, self.told_speed = gap, speed
        """The sensor's latest reading."""
        self.seen_at = self._told_at = now
        self._noise = noise
        self._begin(now, gap, speed, 0.0 if trusted else speed)

    def _begin(self, now: float, gap: float, speed: float, jump: float) -> None:
        noise = self._noise
        self.gap, self.rel_speed, self.rel_accel = gap, speed - jump, 0.0
        self._filter = GapFilter(gap, speed - jump, *noise.variances(gap, TICK))
        self._doubt = _Doubt(now, gap, jump) if jump else None
        self._past: Past = [(now, gap, speed)]
        self._strays, self._surprise = 0, 0.0

    def miss(self, now: float, gap: float, speed: float) -> float:
        """m by which a reading is too far off to be of this vehicle, whichever speed is true."""
        step = now - self._told_at
        by_us, by_it = self.gap + self.rel_speed * step, self.told_gap + speed * step
        chance = _SURE * self._noise.of_gap(gap)
        if not gap:  # contact if it was due, and otherwise how a log says "no vehicle"
            return 0.0 if min(by_us, self.told_gap) <= _GAP_GATE + chance else math.inf
        return min(abs(gap - by_us), abs(gap - by_it), abs(gap - self.told_gap)) - chance

    def see(self, now: float, gap: float, speed: float) -> None:
        self.seen_at = now
        if gap == self.told_gap and speed == self.told_speed and abs(speed) > _STEADY:
            if now - self._told_at >= (_PATIENCE if self._doubt else LONGEST_HOLD):
                self._begin(now, gap, speed, 0.0)  # it is stuck, and all that we have
            return
        self.told_gap, self.told_speed, self._told_at = gap, speed, now
        known, since = self._filter, now - self._past[-1][0]
        if not gap:  # at contact nothing is left to estimate
            self._begin(now, gap, speed, 0.0)
        elif since < TICK:
            gap = known.gap + known.speed * since
            self.gap = gap if gap > 0.0 else 0.0
        else:
            self._take(now, gap, speed, since)
            self.gap = known.gap if known.gap > 0.0 else 0.0
            self.rel_speed, self.rel_accel = known.speed, known.accel

    def _take(self, now: float, gap: float, speed: float, step: float) -> None:
        known, noise, past = self._filter, self._noise, self._past
        before, gate = past[-1][2], _SPEED_GATE + _SURE * noise.speed
        usual = gate + _SUDDEN * step * step / 2
        past.append((now, gap, speed))
        if len(past) > 3 and now - past[1][0] >= 4 * TICK:
            del past[0]
        if len(past) > 2:
            noise.learn(past)

        known.advance(step)
        surprise, earlier = speed - before - known.accel * step, self._surprise
        self._surprise = 0.0
        if abs(surprise) > usual:
            plausible = abs(surprise) <= gate + _HARDEST * step
            self._surprise = surprise if plausible else 0.0
            if plausible and surprise * earlier > 0:  # no jump, but the start of hard braking
                self._doubt = None
            else:
                self._question(now, gap, speed, surprise, usual)
        elif self._doubt:
            self._doubt.travel += (speed + before) * 0.5 * step
            self._weigh(self._doubt, now, gap)

        gap_variance, speed_variance = noise.variances(gap, step)
        known.measure_speed(speed - self._doubt.jump if self._doubt else speed, speed_variance)
        if abs(gap - known.gap) <= _GAP_GATE + _SURE * noise.of_gap(gap):
            self._strays = 0
            if self._doubt:
                known.gap = (known.gap + gap) / 2
            else:
                known.measure_gap(gap, gap_variance)
        elif (strays := self._strays + 1) < _STRAYS:
            self._strays = strays
        else:  # the echo has moved for good, or the speed has crept away from the truth
            self._strays, known.gap = 0, gap
            self._doubt = self._doubt or _Doubt(now, gap, 0.0)

    def _question(self, now: float, gap: float, speed: float, surprise: float, gate: float) -> None:
        """The speed has jumped: away from what we believe, or back to it."""
        if self._doubt and abs(speed - self._filter.speed) <= gate:
            self._doubt, self._surprise = None, 0.0
            self._filter.speed = (self._filter.speed + speed) / 2
        else:
            self._doubt = _Doubt(now, gap, surprise + (self._doubt.jump if self._doubt else 0.0))

    def _weigh(self, doubt: _Doubt, now: float, gap: float) -> None:
        """Has the gap moved as the sensor's speed says, or as ours does?"""
        length, moved = now - doubt.since, gap - doubt.first_gap
        its_error = moved - doubt.travel
        our_error = its_error + doubt.jump * length
        proof = _LEAST_PROOF + _SURE * self._noise.of_gap(gap)
        proven, overdue = abs(our_error) > proof, length >= _PATIENCE
        its_right = abs(its_error) <= abs(our_error) if doubt.jump else not proven
        if (proven or overdue) and its_right:
            self._doubt, jump = None, 0.0
        elif proven and overdue:
            jump = -its_error / length
            self._doubt = _Doubt(now, gap, jump)
        else:
            return
        self._filter.speed += doubt.jump - jump
        self._filter.gap = gap
