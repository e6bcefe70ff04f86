"""What a profile's `expr` may say. All that it must not is refused here, before any input."""

import ast
import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

from monitor.errors import nearest, quoted

MAX_LENGTH, MAX_DEPTH, MAX_RATES = 1000, 50, 8
FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {
    "abs": (abs, 1, 1),
    "min": (min, 2, math.inf),
    "max": (max, 2, math.inf),
    "hypot": (math.hypot, 2, math.inf),
    "sin": (math.sin, 1, 1),
    "cos": (math.cos, 1, 1),
    "atan2": (math.atan2, 2, 2),
}
"""Each with the least and the most arguments that it takes."""
TRUTHS = {"true": 1.0, "false": 0.0}
_TOO_DEEP = f"it is nested over {MAX_DEPTH} deep"


class Input(ast.expr):
    """The value of one of the expression's names."""

    place: int


class Rate(ast.expr):
    """The value of one of its rates."""

    place: int


class Unknown(ast.expr):
    """`None`."""


@dataclass(frozen=True)
class Expression:
    text: str
    names: tuple[str, ...]
    """The columns or keys that it reads."""
    tree: ast.expr = field(compare=False)
    rates: tuple[ast.expr, ...] = field(compare=False)
    """The argument of each `rate`, inner ones first."""
    words: tuple[frozenset[str], ...] = field(compare=False)
    """For each name, the texts that it is compared with. They stay texts, even `none` or `1:30`."""

    @classmethod
    def of(cls, text: object) -> Self:
        """Raises ValueError, which names the mistake."""
        if isinstance(text, cls):
            return text
        if not isinstance(text, str) or not text.strip():
            raise ValueError('give a text, like expr = "lead_x - x"')
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it has over {MAX_LENGTH:,} characters")
        source = f"({text}\n)" if "\n" in text.strip() else text.strip()
        builder = _TreeBuilder(source)
        tree = builder.value(_parse(source), 0)
        words = tuple(map(frozenset, builder.words.values()))
        return cls(text, tuple(builder.words), tree, tuple(builder.rates), words)

    def reading(self, names: tuple[str, ...]) -> Self:
        """The same, with other columns in place of its names."""
        return replace(self, names=names)


def _parse(source: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        why = error.msg.partition(". ")[0]
        hint = "compare with ==, and write a name with spaces or signs as col('Lead X (m)')"
        raise ValueError(f"{quoted(source)} cannot be read: {why} ({hint})") from None
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None


class _TreeBuilder:
    """Builds a new tree from the parts that it knows, so no other part can get into it."""

    def __init__(self, source: str) -> None:
        self._source = source
        self.words: dict[str, set[str]] = {}
        self.rates: list[ast.expr] = []

    def _written(self, node: ast.expr) -> str:
        return ast.get_source_segment(self._source, node) or ""

    def _mistake(self, node: ast.expr, why: str) -> ValueError:
        return ValueError(f"{quoted(self._written(node))} {why}")

    def value(self, node: ast.expr, depth: int) -> ast.expr:
        if (depth := depth + 1) > MAX_DEPTH:
            raise ValueError(_TOO_DEEP)
        match node:
            case ast.Constant():
                return self._constant(node)
            case ast.Name():
                return self._input(self._written(node))  # the node's own id has µ turned into μ
            case ast.Call(ast.Name(name), args, []):
                return self._call(node, name, args, depth)
            case ast.BinOp(left, ast.Add() as op, right):
                return ast.BinOp(self.value(left, depth), op, self.value(right, depth))
            case ast.BinOp(left, ast.Sub() | ast.Mult() | ast.Div() | ast.FloorDiv() | ast.Mod()):
                return ast.BinOp(
                    self._number(left, depth), node.op, self._number(node.right, depth)
                )
            case ast.UnaryOp(ast.USub() | ast.UAdd() | ast.Not() as op, operand):
                return ast.UnaryOp(op, self._number(operand, depth))
            case ast.BoolOp(op, values):
                return ast.BoolOp(op, [self._number(it, depth) for it in values])
            case ast.IfExp(test, body, other):
                first = self.value(body, depth)  # so that names are listed as they are written
                return ast.IfExp(self._number(test, depth), first, self.value(other, depth))
            case ast.Compare():
                return self._comparison(node, depth)
            case ast.Attribute() | ast.Subscript():
                raise self._mistake(node, "is not allowed; a nested key is written col('a.b[0]')")
        raise self._mistake(
            node, "is not allowed; there are + - * / // %, comparisons, in, and, or, not, if-else"
        )

    def _number(self, node: ast.expr, depth: int) -> ast.expr:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            raise self._mistake(node, "is a text, where a number or a condition is needed")
        return self.value(node, depth)

    def _constant(self, node: ast.Constant) -> ast.expr:
        if node.value is None:
            return Unknown()
        if isinstance(node.value, str | bool):
            return ast.Constant(node.value)
        if isinstance(node.value, int | float) and abs(node.value) < 1e300:
            return ast.Constant(float(node.value))  # a float cannot grow as an int can
        raise self._mistake(node, "is no number that can be used")

    def _input(self, name: str) -> Input:
        self.words.setdefault(name, set())
        node = Input()
        node.place = list(self.words).index(name)
        return node

    def _call(self, node: ast.expr, name: str, args: list[ast.expr], depth: int) -> ast.expr:
        match name, args:
            case "col", [ast.Constant(str(title))] if title.strip():
                return self._input(title)
            case "col", _:
                raise self._mistake(node, "needs one name in quotes, like col('Lead X (m)')")
            case "rate", [argument]:
                self.rates.append(self._number(argument, depth))
                if len(self.rates) > MAX_RATES:
                    raise ValueError(f"it has over {MAX_RATES} rates")
                rate = Rate()
                rate.place = len(self.rates) - 1
                return rate
            case "rate", _:
                raise self._mistake(node, "needs 1 argument")
        if name not in FUNCTIONS:
            hint = nearest(name, [*FUNCTIONS, "col", "rate"])
            raise ValueError(
                f"{quoted(name)} is no function (did you mean {hint}, or a column, col('...')?)"
            )
        _, least, most = FUNCTIONS[name]
        if not least <= len(args) <= most:
            count = f"{least}{' or more' * (most > least)} argument{'s' * (least > 1)}"
            raise self._mistake(node, f"needs {count}")
        return ast.Call(ast.Name(name), [self._number(it, depth) for it in args], [])

    def _comparison(self, node: ast.Compare, depth: int) -> ast.expr:
        words: set[str] = set()

        def side(part: ast.expr) -> ast.expr:
            if not isinstance(part, ast.Constant) or not isinstance(part.value, str | None):
                return self.value(part, depth)
            if not (word := (part.value or "").strip()):
                raise self._mistake(node, "can never be known: an empty input is unknown")
            if word.lower() in TRUTHS:
                return ast.Constant(TRUTHS[word.lower()])
            with contextlib.suppress(ValueError):  # a cell that looks like it is a number, too
                if math.isfinite(number := float(word)) and "_" not in word:
                    return ast.Constant(number)
            words.add(word)
            return ast.Constant(word)

        def within(part: ast.expr) -> ast.expr:
            if isinstance(part, ast.Tuple | ast.List | ast.Set):
                return ast.Tuple([side(it) for it in part.elts])
            if isinstance(part, ast.Constant) and not isinstance(part.value, str):
                raise self._mistake(node, "needs a list after in, like [1, 2]")
            return self.value(part, depth)

        if any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
            raise self._mistake(node, "is not allowed; compare with ==. An empty input is unknown")
        sides = [side(node.left)]
        for op, part in zip(node.ops, node.comparators, strict=True):
            sides.append(within(part) if isinstance(op, ast.In | ast.NotIn) else side(part))
        for it in sides:
            if isinstance(it, Input):
                list(self.words.values())[it.place].update(words)
        return ast.Compare(sides[0], node.ops, sides[1:])
