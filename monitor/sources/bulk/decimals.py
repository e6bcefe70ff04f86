"""Numbers like -12.345, straight from a text's bytes."""

import numpy as np
from numpy.typing import NDArray

from monitor.arrays.columns import Floats
from monitor.sources.bulk.block import Rows
from monitor.sources.tables.cells import Mark

_MINUS, _ZERO = b"-0"
_LONGEST = 15
"""Characters. So few digits are exact as a float, so that one division rounds as `float` does."""
_POWERS = np.array([10**it for it in range(_LONGEST)], float)


def decimals(text: NDArray[np.uint8], starts: Rows, ends: Rows, mark: Mark | None) -> Floats:
    """What `float` makes of each cell of a few digits, a minus and `mark`. NaN for all others."""
    is_negative = text[starts] == _MINUS
    sizes = ends - starts - is_negative
    sizes = np.where(sizes > _LONGEST, 0, sizes).astype(np.uint8)
    whole = np.zeros(len(sizes))
    digits, marks, places = np.zeros((3, len(sizes)), np.uint8)
    for left in range(int(sizes.max(initial=0)), 0, -1):  # characters, up to each cell's end
        char = text.take(ends - left, mode="clip") * (sizes >= left)
        digit, is_mark = char - _ZERO, char == ord(mark) if mark else np.False_
        is_digit = digit < 10
        whole *= is_digit * np.uint8(9) + 1
        whole += digit * is_digit
        digits += is_digit
        marks += is_mark
        places += is_mark * np.uint8(left - 1)
    whole /= _POWERS.take(places, mode="clip")
    whole *= 1 - 2 * is_negative.view(np.int8)
    return np.where((digits > 0) & (marks <= 1) & (digits + marks == sizes), whole, np.nan)
