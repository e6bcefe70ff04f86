"""Speed, following and braking."""

import math

import numpy as np

from monitor.measures import ahead
from monitor.measures.columns import Flags, Floats
from monitor.measures.series import least, periods
from monitor.measures.trial import Trial


def seconds(trial: Trial) -> float:
    return float(trial.clock[-1])


def drives(trial: Trial) -> int:
    return int(trial.drive[-1])


def distance(trial: Trial) -> float | None:
    speed = mean_speed(trial)
    return None if speed is None else speed * seconds(trial)


def mean_speed(trial: Trial) -> float | None:
    return trial.mean(np.abs(trial.samples.speed))


def sd_speed(trial: Trial) -> float | None:
    mean = mean_speed(trial)
    variance = None if mean is None else trial.mean((np.abs(trial.samples.speed) - mean) ** 2)
    return None if variance is None else math.sqrt(variance)


def min_ttc(trial: Trial) -> float | None:
    return least(ahead.ttc(trial))


def low_ttc_seconds(trial: Trial) -> float | None:
    ttc = ahead.ttc(trial)
    if not trial.steps[~np.isnan(ttc)].any():
        return None
    return float(trial.steps[ttc < trial.settings.measures.low_ttc].sum())


def mean_headway(trial: Trial) -> float | None:
    headway = _headway(trial)
    following = headway <= trial.settings.measures.following_within
    return trial.mean(np.where(following, headway, np.nan))


def min_headway(trial: Trial) -> float | None:
    return least(_headway(trial))


def _headway(trial: Trial) -> Floats:
    """Bumper to bumper, which SAE J2944 calls the time gap. Its headway includes a car's length."""
    speed = trial.samples.speed
    return ahead.gap(trial) / np.where(speed > trial.settings.alerts.min_speed, speed, np.nan)


def collisions(trial: Trial) -> int | None:
    samples = trial.samples
    return None if np.isnan(samples.gap).all() else int(np.count_nonzero(samples.collision == 1))


def hard_brakings(trial: Trial) -> int | None:
    decel, limit = braking(trial), trial.settings.measures.hard_braking
    if np.isnan(decel).all():
        return None
    return len(periods(decel > limit, decel < limit / 2)[0])


def braking(trial: Trial) -> Floats:
    """m/s²: the mean deceleration over `braking_span` up to each sample. NaN if too coarse."""
    samples, clock, span = trial.samples, trial.clock, trial.settings.measures.braking_span
    known = ~np.isnan(samples.accel)
    if not trial.is_frequent(known):
        return np.full(len(clock), np.nan)
    backwards = samples.speed < -trial.settings.alerts.min_speed
    since = np.maximum(clock - span, clock[samples.begins][trial.drive - 1])

    def within_span(values: Floats | Flags) -> Floats:
        total = np.cumsum(values * trial.steps)
        total -= np.interp(since, clock, total)
        return total

    decel = within_span(np.nan_to_num(np.where(backwards, samples.accel, -samples.accel)))
    time = within_span(known)
    time[~(known & (clock - since > span / 2) & (time > 0))] = np.nan
    decel /= time
    return decel.round(6, out=decel)
