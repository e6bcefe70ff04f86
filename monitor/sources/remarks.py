"""Counts the problems of single rows, and tells the first few of each sort."""

from collections import Counter
from collections.abc import Callable

from monitor.parsing import Problem

SHOWN_REFUSALS, _SHOWN_REMARKS, _SHOWN_WORDS = 1000, 5, 30
"""Lines for each sort of problem. The summary counts the rest."""

Where = tuple[str, int]
"""A file and a line."""


class Remarks:
    def __init__(self, say: Callable[[str], None], shown_refusals: int) -> None:
        self._say, self.shown_refusals = say, shown_refusals
        self._counts: Counter[tuple[str, str | None]] = Counter()

    def count(self, reason: str) -> int:
        """Of the problems whose reason starts so."""
        return sum(n for (it, _), n in self._counts.items() if it.startswith(reason))

    def add(self, untold: Counter[tuple[str, str | None]]) -> None:
        """Count problems that are beyond those shown, by reason and field."""
        self._counts += untold

    def refuse(self, where: Where, problem: Problem) -> None:
        self._tell(where, problem, f"refused: {problem.message}", self.shown_refusals)

    def remark(self, where: Where, problem: Problem) -> None:
        if problem.reason != "unknown_field":
            self._tell(where, problem, problem.message, _SHOWN_REMARKS)
        elif (problem.reason, problem.field) not in self._counts and len(self._counts) < 100:
            self._tell(where, problem, problem.message, 1)

    def remark_once(self, where: Where, problem: Problem, told: set[str]) -> None:
        """A tracker repeats itself, so each of its unknown words is told once."""
        self._counts[problem.reason, f"{where[0]}:{problem.field}"] += 1
        if problem.message not in told and len(told) < _SHOWN_WORDS:
            told.add(problem.message)
            self._say("{}:{}: {}".format(*where, problem.message))

    def _tell(self, where: Where, problem: Problem, text: str, most: int) -> None:
        self._counts[problem.reason, problem.field] += 1
        if self._counts[problem.reason, problem.field] <= most:
            self._say("{}:{}: {}".format(*where, text))
