"""Means with their 95% confidence intervals, by Student's t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist, fmean

import numpy as np

_LEVEL = 0.95
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True, slots=True)
class Estimate:
    n: int
    mean: float
    low: float | None = None
    """None where there is no interval."""
    high: float | None = None


@lru_cache(maxsize=256)
def critical_t(freedom: float) -> float:
    """The t within which 95% lie, for any degrees of freedom from 1, whole or not.

    Newton's method on the integral of the density. That is concave, so from the normal
    distribution's value the steps rise to the answer and never pass it.
    """
    power = (freedom + 1) / 2
    peak = math.exp(math.lgamma(power) - math.lgamma(freedom / 2)) / math.sqrt(freedom * math.pi)
    t, step = NormalDist().inv_cdf((1 + _LEVEL) / 2), math.inf
    while step > 1e-10:
        heights = peak * (1 + (t * (_NODES + 1) / 2) ** 2 / freedom) ** -power
        area = float(heights @ _WEIGHTS) * t / 2
        step = (_LEVEL / 2 - area) / (peak * (1 + t * t / freedom) ** -power)
        t += step
    return t


def _variance_of_mean(values: Sequence[float]) -> float:
    return float(np.var(values, ddof=1)) / len(values)


def mean_of(values: Sequence[float]) -> Estimate:
    n, mean = len(values), fmean(values)
    if n < 2:
        return Estimate(n, mean)
    margin = critical_t(n - 1) * math.sqrt(_variance_of_mean(values))
    return Estimate(n, mean, mean - margin, mean + margin)


def unpaired_difference(values: Sequence[float], reference: Sequence[float]) -> Estimate:
    """Welch's interval, which does not take the two spreads for equal."""
    n, mean = len(values) + len(reference), fmean(values) - fmean(reference)
    if min(len(values), len(reference)) < 2:
        return Estimate(n, mean)
    ours, theirs = _variance_of_mean(values), _variance_of_mean(reference)
    if not ours + theirs:
        return Estimate(n, mean, mean, mean)
    share = ours / (ours + theirs)
    freedom = 1 / (share**2 / (len(values) - 1) + (1 - share) ** 2 / (len(reference) - 1))
    margin = critical_t(freedom) * math.sqrt(ours + theirs)
    return Estimate(n, mean, mean - margin, mean + margin)
