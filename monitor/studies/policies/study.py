"""How many crashes and injuries do the monitor's alerts prevent?"""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from monitor.physics.braking import delta_v
from monitor.physics.injury import MAX_DELTA_V, SEVERITIES, Severity, injury_probability
from monitor.settings import Settings
from monitor.studies.arguments import Progress, Seed, checked, unwatched
from monitor.studies.cutins.model import CutInModel
from monitor.studies.cutins.proposals import Mixture, degeneracy, tune
from monitor.studies.cutins.study import ClosingSpeed, model_for
from monitor.studies.cutins.table import Table
from monitor.studies.estimates import Estimate, Floats, Result, rare_mean, share
from monitor.studies.policies.driver import DIMENSIONS, Assumptions, Attention, Drivers
from monitor.studies.policies.loop import Context, assisted, lead_in, unassisted
from monitor.studies.reaction import SIGNALLED, SURPRISED, SURPRISED_SD

Assistance = Literal["none", "hprs", "hprs+hazard"]
Seconds = Annotated[float, Field(ge=0, le=5)]
MeanSeconds = Annotated[float, Field(ge=0.1, le=5)]

_MONITORS_AT_A_TIME = 1000


@dataclass(frozen=True, slots=True, kw_only=True)
class Arm:
    driver: Attention
    context: Context
    assistance: Assistance
    crashes_per_million: Estimate
    injuries_per_million: Estimate
    """At least moderate (AIS ≥ 2), in our car."""
    injuries_by_severity: dict[Severity, Estimate]
    """Per million too."""
    crashes_prevented: Estimate | None
    """The share of the unassisted crashes, run by run. None if there is nothing to compare."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PolicyResult(Result):
    seed: int
    runs: int
    """For each kind of driver. All its arms meet the same cut-ins."""
    tuning_runs: int
    assumptions: Assumptions
    model: CutInModel
    arms: tuple[Arm, ...]
    warnings: tuple[str, ...]


@checked
def policy(
    *,
    settings: Settings | None = None,
    driver: Attention | None = None,
    context: Context | None = None,
    reaction: MeanSeconds = SURPRISED,
    reaction_sd: Seconds = SURPRISED_SD,
    alert_reaction: MeanSeconds = SIGNALLED,
    glance: Seconds = 2,
    takeover_delay: Seconds = 0.2,
    max_closing_speed: ClosingSpeed | None = None,
    fit: Table | None = None,
    runs: Annotated[int, Field(ge=100, le=1_000_000)] = 2000,
    seed: Seed = 0,
    progress: Progress = unwatched,
) -> PolicyResult:
    """Crashes and injuries per million cut-ins that a person meets, without and with the monitor.

    By default, for both kinds of driver in both contexts. Times are in s. The cut-ins are those of
    `cut_in`, with the same `fit` and `max_closing_speed`.
    """
    settings = settings or Settings()
    lead_in(settings)  # refuses unusable settings before any work
    model, warnings = model_for(fit, max_closing_speed)
    if not settings.hazard.enabled:
        warnings.append("hazard.enabled is false, so the hazard alert adds nothing")
    assumed = Assumptions(
        reaction=reaction,
        reaction_sd=reaction_sd,
        alert_reaction=alert_reaction,
        glance=glance,
        takeover_delay=takeover_delay,
    )
    attentions: tuple[Attention, ...] = (driver,) if driver else get_args(Attention)
    contexts: tuple[Context, ...] = (context,) if context else get_args(Context)
    arms: list[Arm] = []
    tuning_runs = 0
    for attention in attentions:
        drawn = _WeightedRuns(model, attention, assumed, runs, np.random.default_rng(seed))
        tuning_runs += drawn.tuning_runs
        warnings += [f"{attention}: {it}" for it in degeneracy(drawn.crash_weights)]
        for where in contexts:
            arms.append(drawn.arm(where, "none", drawn.unassisted))
            for assistance in get_args(Assistance)[1:]:
                impact = drawn.assisted(
                    settings,
                    where,
                    assistance,
                    lambda part: progress(part / (2 * len(attentions) * len(contexts))),
                )
                arms.append(drawn.arm(where, assistance, impact))
    return PolicyResult(
        seed=seed,
        runs=runs,
        tuning_runs=tuning_runs,
        assumptions=assumed,
        model=model,
        arms=tuple(arms),
        warnings=tuple(warnings),
    )


class _WeightedRuns:
    """One set of weighted runs, drawn around the crashes of an unassisted driver.

    An alert can only bring braking forward, so those crashes include all the others, and the
    monitor need not run where there is none.
    """

    def __init__(
        self,
        model: CutInModel,
        attention: Attention,
        assumed: Assumptions,
        runs: int,
        rng: np.random.Generator,
    ) -> None:
        def danger(scores: Floats) -> Floats:
            cut_ins, drivers = model.at(scores), Drivers.at(scores, attention, assumed)
            needed = cut_ins.required_decel(drivers.brake_at(np.inf, np.inf))
            return np.where(unassisted(cut_ins, drivers) > 0, np.inf, needed)

        mixture, self.tuning_runs = tune(danger, DIMENSIONS, rng)
        scores, self._weights = mixture.draw(rng, runs)
        self._attention: Attention = attention
        self._assumed = assumed
        self._cut_ins, self._drivers = model.at(scores), Drivers.at(scores, attention, assumed)
        self.unassisted = unassisted(self._cut_ins, self._drivers)
        self.crash_weights = self._weights * (self.unassisted > 0)

    def assisted(
        self, settings: Settings, context: Context, assistance: Assistance, progress: Progress
    ) -> Floats:
        impact, crashes = self.unassisted.copy(), np.flatnonzero(self.unassisted)
        for start in range(0, len(crashes), _MONITORS_AT_A_TIME):
            batch = crashes[start : start + _MONITORS_AT_A_TIME]
            impact[batch] = assisted(
                self._cut_ins[batch],
                self._drivers[batch],
                settings,
                context,
                self._assumed.takeover_delay,
                hazard=assistance == "hprs+hazard",
            )
            progress(len(batch) / len(crashes))
        return impact

    def arm(self, context: Context, assistance: Assistance, impact: Floats) -> Arm:
        def per_million(values: Floats, most: float) -> Estimate:
            estimate = rare_mean(self._weights * values, Mixture.max_weight * most)
            return estimate.within(0, max(most, estimate.value)).times(1e6)

        injuries = {
            severity: per_million(
                injury_probability(delta_v(impact), severity),
                injury_probability(MAX_DELTA_V, severity),
            )
            for severity in SEVERITIES
        }
        prevented = share(self.crash_weights * (impact == 0), self.crash_weights)
        return Arm(
            driver=self._attention,
            context=context,
            assistance=assistance,
            crashes_per_million=per_million(np.sign(impact), 1),
            injuries_per_million=injuries["ais2"],
            injuries_by_severity=injuries,
            crashes_prevented=None if assistance == "none" else prevented,
        )
