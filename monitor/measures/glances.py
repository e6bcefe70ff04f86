"""Where the driver looked. As for the alerts, a gaze holds until the next sample."""

import numpy as np

from monitor.measures.columns import GAZES, UNKNOWN, Codes, Flags, Floats, Rows
from monitor.measures.series import latest
from monitor.measures.trial import SLACK, Trial, once_per_trial

ROAD, MIRROR, AWAY, CLOSED = (GAZES.index(it) for it in ("road", "mirror", "away", "closed"))


@once_per_trial
def gaze_known_percent(trial: Trial) -> float | None:
    """A tracker may be slower than the simulator, so a value holds for up to `longest_step`."""
    gaze, time = trial.samples.gaze, trial.clock[-1]
    if not time:
        return None
    if (unknown := gaze == UNKNOWN).all():
        return 0.0
    gaze = _without(trial, gaze, unknown, trial.settings.measures.longest_step - SLACK)
    return float(100 * trial.steps[1:][gaze[:-1] != UNKNOWN].sum() / time)


def is_watched(trial: Trial) -> bool:
    """Whether the gaze is known for enough of the trial to speak for all of it."""
    known = round(gaze_known_percent(trial) or 0, 6)
    return known > 0 and known >= trial.settings.measures.least_gaze_known


def eyes_off_percent(trial: Trial) -> float | None:
    if not is_watched(trial):
        return None
    gaze, held = trial.samples.gaze[:-1], trial.steps[1:]
    known = held[gaze != UNKNOWN].sum()
    return float(100 * held[(gaze == MIRROR) | (gaze == AWAY)].sum() / known) if known else None


def longest_glance(trial: Trial) -> float | None:
    lengths = _glances(trial)
    return None if lengths is None else float(lengths.max(initial=0))


def glances_over_2s(trial: Trial) -> int | None:
    lengths = _glances(trial)
    return None if lengths is None else int(np.count_nonzero(lengths > 2 + SLACK))


@once_per_trial
def _glances(trial: Trial) -> Floats | None:
    if not (is_watched(trial) and trial.is_frequent(trial.samples.gaze != UNKNOWN)):
        return None
    off = steady_gaze(trial) == AWAY
    starts, lengths = _runs(trial, off)
    return lengths.compress(off[starts])


def steady_gaze(trial: Trial) -> Codes:
    """Blinks, dropouts and flickers take the gaze before them. A mirror counts as away."""
    driver, gaze = trial.settings.driver, trial.samples.gaze.copy()
    gaze[gaze == MIRROR] = AWAY
    blind = (gaze == CLOSED) | (gaze == UNKNOWN)
    gaze = _without(trial, gaze, blind, driver.blink + SLACK)
    return _without(trial, gaze, gaze == ROAD, driver.flicker - SLACK)


def _without(trial: Trial, gaze: Codes, suspect: Flags, shorter_than: float) -> Codes:
    starts, lengths = _runs(trial, suspect)
    brief = suspect[starts] & (lengths < shorter_than) & ~trial.samples.begins[starts]
    return gaze[latest(~np.repeat(brief, np.diff(starts, append=len(gaze))))]


def _runs(trial: Trial, flags: Flags) -> tuple[Rows, Floats]:
    """The first row and the length of each run of equal flags. A pause ends one."""
    starts = np.flatnonzero(trial.samples.begins | (flags != np.roll(flags, 1)))
    return starts, np.diff(trial.clock[starts], append=trial.clock[-1])
