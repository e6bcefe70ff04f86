"""A file's first rows by column, against which guesses are checked."""

from collections.abc import Iterable, Mapping, Sequence
from math import isfinite, nan

from monitor.logs.id_columns import id_titles, tells_apart
from monitor.notation.cells import DecimalMark, meanings
from monitor.notation.times import AmbiguousTimeError, Clock


class Excerpt:
    def __init__(
        self,
        names: Sequence[str] = (),
        rows: Iterable[Sequence[object]] = (),
        delimiter: str | None = None,
    ) -> None:
        self.cells: Mapping[str, Sequence[object]] = dict(
            zip(names, zip(*rows, strict=True), strict=False)
        )
        self._mark: DecimalMark = "," if delimiter == ";" else "."
        self._numbers: dict[str, list[float]] = {}

    def words(self, name: str) -> list[str]:
        return [str(cell).strip() for cell in self.cells.get(name, ())]

    def numbers(self, name: str) -> list[float]:
        """NaN where a cell has none. A date or a clock time gives seconds."""
        if name not in self._numbers:
            clock = Clock("dmy")  # the steps within a day are the same in either order
            self._numbers[name] = [self._number(it, clock) for it in self.words(name)]
        return self._numbers[name]

    def _number(self, text: str, clock: Clock) -> float:
        if found := meanings(text):
            number = found.get(self._mark, next(iter(found.values())))
            return number if abs(number) < 1e30 else nan
        try:
            seconds = clock.read(text) if ":" in text else None
        except AmbiguousTimeError:
            return nan
        return nan if seconds is None else seconds

    def known(self, name: str) -> list[float]:
        return [it for it in self.numbers(name) if isfinite(it)]

    def vehicle_column(self, t: str, speeds: Sequence[float]) -> str | None:
        for title in id_titles(list(self.cells)):
            rows = zip(self.words(title), self.numbers(t), speeds, strict=False)
            if tells_apart(title, [it for it in rows if it[0] and isfinite(it[1] + it[2])]):
                return title
        return None
