"""Guesses at time, vehicle, speed and accelerations, which are checked against one another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import hypot
from statistics import median

from monitor.errors import quoted
from monitor.logs.excerpt import Excerpt
from monitor.notation.units import units_of
from monitor.profiles.model import si_size
from monitor.starter.evidence import Motion, Series, in_metres, unit_near
from monitor.starter.guesses import Guess, by_name
from monitor.starter.names import Candidate, Vector, coordinates, unit_of, vectors, words_of

_TIMES = {"s": "seconds", "ms": "ms", "us": "µs", "ns": "ns", "d": "days"}
_SPEEDS = ("m/s", "km/h", "mph", "ft/s", "kn", "cm/s")
_RARE_SPEEDS = _SPEEDS[3:]
_TRIED = 6
"""Of the candidates for a field, so many are tried."""
_FASTEST = 45
"""m/s, for the median in motion."""


class Kinematics:
    """`guesses` has what was found. Where `read` names a field's column, no other is tried."""

    def __init__(
        self,
        names: Sequence[str],
        found: Mapping[str, list[Candidate]],
        read: Mapping[str, str],
        excerpt: Excerpt,
    ) -> None:
        self._excerpt, self._read = excerpt, read
        self._found = {**found, **{it: [Candidate(False, 0, name)] for it, name in read.items()}}
        self._vectors = vectors(names)
        self._positions = self._find_positions(names)
        self.guesses: dict[str, Guess] = {}
        self.velocities = [it.axes for it in self._vectors if it.kind == "velocity"]
        """The vectors whose magnitude may be the speed."""
        self._motion = Motion(())
        self._lacks_only_unit = False
        """Of the speed."""
        speeds = list(self._speeds())
        self._find_time(self._values(speeds[0]) if speeds else ())
        if speeds:
            self._find_speed(speeds)
        self._find_accelerations()

    @property
    def speeds(self) -> Series:
        """In m/s, if the speed is sure."""
        guess = self.guesses.get("speed")
        if not (guess and guess.sure):
            return ()
        size = si_size("speed", guess.unit)
        return [it * size for it in self._values(guess)]

    @property
    def _time_unit(self) -> float:
        return si_size("t", self.guesses["t"].unit if "t" in self.guesses else None)

    def _values(self, guess: Guess) -> Series:
        axes = [self._excerpt.numbers(it) for it in guess.names]
        return axes[0] if len(axes) == 1 else list(map(hypot, *axes))

    def _find_positions(self, names: Sequence[str]) -> list[tuple[list[Series], bool]]:
        """Each with whether it is known to be in metres."""
        found: list[tuple[list[Series], bool]] = []
        if degrees := coordinates(names):
            found.append((in_metres(*map(self._excerpt.numbers, degrees)), True))
        for axes in [it.axes for it in self._vectors if it.kind == "position"][:_TRIED]:
            unit = unit_of("gap", axes[0])
            size = si_size("gap", unit)
            found.append(
                ([[it * size for it in self._excerpt.numbers(a)] for a in axes], bool(unit))
            )
        return found

    def _find_time(self, speeds: Series) -> None:
        excerpt = self._excerpt
        if "vehicle" in self._read:
            self.guesses["vehicle"] = Guess((self._read["vehicle"],))
        if not (found := self._found.get("t")):
            return

        def rank(it: Candidate) -> tuple[object, ...]:
            values = excerpt.known(it.name)
            simulated = {"sim", "simulation", "simtime"}.intersection(words_of(it.name))
            return len(set(values)) < 2, it.misleading, it.extra, -len(set(values)), not simulated

        guess = by_name("t", sorted(found[:_TRIED], key=rank))
        [name] = guess.names
        vehicle = self._read.get("vehicle") or excerpt.vehicle_column(name, speeds)
        if vehicle:
            self.guesses["vehicle"] = Guess((vehicle,), why="it tells the vehicles apart")
        self._motion = Motion(excerpt.numbers(name), excerpt.words(vehicle or ""))
        self.guesses["t"] = self._with_time_unit(guess)

    def _with_time_unit(self, guess: Guess) -> Guess:
        step, words = self._motion.step, self._excerpt.words(guess.names[0])
        values = self._excerpt.known(guess.names[0])
        if words and not values:
            return guess.doubted("it holds no times")
        if any(":" in it for it in words[:20]):
            return guess.with_unit("s", "it holds dates or clock times")
        if step < 0:
            return guess.doubted("it runs backwards")
        for unit in ("s", "ms", "us", "ns"):
            is_epoch = values and 9e8 < values[0] * si_size("t", unit) < 2.2e9
            if is_epoch and not guess.unit and step * si_size("t", unit) <= 60:
                return guess.with_unit(unit, f"it looks like Unix time in {_TIMES[unit]}")
        if not step or 2e-4 <= step * si_size("t", guess.unit) <= (60 if guess.unit else 3):
            return guess
        unit = next((it for it in _TIMES if 1e-3 <= step * si_size("t", it) <= 3), "s")
        rate = 1 / step / si_size("t", unit)
        why = f"its steps of {step:g} look like {_TIMES[unit]} ({rate:.4g} Hz)"
        if not guess.unit and unit == "ms" and step <= 60:  # slow loggers have such steps too
            return replace(guess, unit=unit, sure=step >= 8, why=f"{why}, or are seconds")
        return guess.with_unit(unit, why + f", not {guess.unit}" * bool(guess.unit))

    def _speeds(self) -> Iterator[Guess]:
        """The likeliest first. The length of a velocity is the speed in any frame."""
        axes = {name for it in self._vectors for name in it.axes}
        found = self._found.get("speed", [])
        if "speed" in self._read:
            yield by_name("speed", found)
            return
        found = [it for it in found if it.name not in axes and self._has_numbers(it.name)]
        scalars = [by_name("speed", found)] if found else []
        scalars += [by_name("speed", [it]).doubted("another fits better") for it in found[1:_TRIED]]
        yield from (it for it in scalars if it.sure)
        for names in self.velocities[:_TRIED]:
            yield Guess(names, unit_of("speed", names[0]), why="the length of the velocity")
        yield from (it for it in scalars if not it.sure)

    def _has_numbers(self, name: str) -> bool:
        return bool(self._excerpt.known(name) or not self._excerpt.words(name))

    def _find_speed(self, speeds: list[Guess]) -> None:
        best = speeds[0]
        for guess in speeds:
            values = self._values(guess)
            for position, metres in self._positions:
                size = self._motion.speed_size(values, position, self._time_unit)
                if size and (fit := self._fitted_to_positions(guess, size, metres=metres)):
                    self.guesses["speed"], time = fit, self.guesses["t"]
                    if fit.sure and time.unit and not time.proved:
                        why = "it agrees with speed and positions"
                        self.guesses["t"] = time.confirmed(time.unit, why)
                    return
                if size is not None and guess is speeds[0]:
                    best = guess.doubted("it does not agree with the positions")
        self._lacks_only_unit = best.sure and not best.unit
        if self._lacks_only_unit and (usual := self._median_in_motion(best)) > _FASTEST:
            why = f"its median of {usual:.0f} is too fast for m/s: km/h or mph?"
            best = replace(best, unit="km/h").doubted(why)
        self.guesses["speed"] = best

    def _median_in_motion(self, speed: Guess) -> float:
        return median([it for it in map(abs, self._values(speed)) if it > 1] or [0])

    def _fitted_to_positions(self, guess: Guess, size: float, *, metres: bool) -> Guess | None:
        """With the units under which it agrees with the positions. The time's may change too."""
        if len(guess.names) == 1 and {"x", "y", "z"}.intersection(words_of(guess.names[0])):
            return None  # an axis agrees only until the road bends
        why = "it agrees with the positions"
        stated = si_size("speed", guess.unit)
        lengths = ["m"] if metres else ["m", "ft", "cm"]
        if guess.unit and unit_near(stated / size, "length", lengths, 0.07):
            return guess.confirmed(guess.unit, why)
        if unit := unit_near(size, "speed", _SPEEDS, 0.07):
            if guess.unit:
                return replace(guess, unit=unit).doubted(
                    f"the positions say {unit}, not {guess.unit}"
                )
            if unit in _RARE_SPEEDS and self._median_in_motion(guess) <= _FASTEST:
                return guess.doubted(
                    f"the positions move {size:.2g} times as far as m/s would. A simulator may "
                    f"run slower than its clock; if not, the unit may be {unit}"
                )
            return guess.confirmed(unit, why + ", if they are in m" * (not metres))
        units = [guess.unit] if guess.unit else _SPEEDS[:3]
        for tick in _TIMES:
            unit = unit_near(size * self._time_unit / si_size("t", tick), "speed", units, 0.07)
            if unit and 2e-4 <= self._motion.step * si_size("t", tick) <= 60:
                told = f"speed and positions say {_TIMES[tick]}"
                self.guesses["t"] = self.guesses["t"].confirmed(tick, told)
                return guess.confirmed(unit, why)
        return None

    def _is_world_frame(self) -> bool:
        """A car moves along its own x, so a velocity that does not is the world's."""
        for axes in self.velocities:
            x, *others = (sum(map(abs, self._excerpt.known(it))) for it in axes)
            if max(others) > 0.2 * x:
                return True
        return any({"world", "global"} & {*words_of(it.axes[0])} for it in self._accels())

    def _accels(self) -> list[Vector]:
        return [it for it in self._vectors if it.kind == "acceleration"]

    def _find_accelerations(self) -> None:
        axes = {name for it in self._accels() for name in it.axes}
        for field in ("accel_long", "accel_lat"):
            if found := [it for it in self._found.get(field, ()) if it.name not in axes]:
                self.guesses[field] = by_name(field, found)
        if along := self.guesses.get("accel_long"):
            is_bare = words_of(along.names[0]) in (["acc"], ["accel"], ["acceleration"])
            if is_bare and not along.unit and "accel_long" not in self._read:
                along = along.doubted("it may be a pedal, or have no sign")
            self.guesses["accel_long"] = self._against_speed(along)
        for vector in self._accels()[:1]:
            x, y = (
                Guess((it,), unit_of("accel_long", it)).doubted("the axes may be the world's")
                for it in vector.axes[:2]
            )
            if self._is_world_frame():
                x, y = (
                    it.doubted("the axes seem to be the world's, not the car's") for it in (x, y)
                )
            elif (x := self._against_speed(x)).sure and not x.other_keys:
                y = replace(y, sure=True, why=f"the axis beside {quoted(x.names[0])}")
            for field, guess in (("accel_long", x), ("accel_lat", y)):
                if field not in self.guesses or (guess.sure and not self.guesses[field].sure):
                    self.guesses[field] = guess
        along, across = self.guesses.get("accel_long"), self.guesses.get("accel_lat")
        if along and along.proved and along.unit and across and not across.unit:
            self.guesses["accel_lat"] = replace(across, unit=along.unit, proved=True)

    def _against_speed(self, guess: Guess) -> Guess:
        if not (speed := self.guesses.get("speed")):
            return guess
        size = self._motion.accel_size(self._values(guess), self._values(speed), self._time_unit)
        if size is None:
            return guess
        if size == 0:
            return guess.doubted("it does not follow the changes of speed")
        why = "it follows the changes of speed"
        if self._lacks_only_unit:
            ratio = si_size("accel_long", guess.unit) / abs(size)
            unit = unit_near(ratio, "speed", _SPEEDS[:3], 0.15)
            if unit and (unit != "m/s" or speed.sure):
                told = f"it changes as {quoted(guess.names[0])} says"
                speed = self.guesses["speed"] = speed.confirmed(unit, told)
        units = [guess.unit] if guess.unit else units_of("acceleration")
        if not guess.unit and speed.unit not in ("ft/s", "mph"):  # a slow clock fits feet too
            units = [it for it in units if not it.startswith("ft")]
        unit = unit_near(abs(size) * si_size("speed", speed.unit), "acceleration", units, 0.3)
        if unit is None or not speed.sure:
            return guess.doubted(f"{why}, but check the units of both")
        return replace(guess, other_keys={"scale": -1} if size < 0 else {}).confirmed(unit, why)
