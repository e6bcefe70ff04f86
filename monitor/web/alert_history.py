"""Each vehicle's active and recent alerts, for the page and the metrics."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.alerts.causes import causes_of, score_is_why
from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, Event, Kind
from monitor.service.fleet import Fleet
from monitor.vehicle import Vehicle


@dataclass(slots=True)
class Episode:
    """Times are from time.perf_counter()."""

    id: str
    kind: Kind
    raised: str
    """Its first event as JSON, which takes a fraction of the model's memory."""
    raised_at: float
    from_score: bool
    """Whether the reduced conditions are why it was raised."""
    causes: tuple[str, ...]
    """Those of its latest event."""
    ended: Event | None = None
    ended_at: float | None = None
    acknowledged: bool = False
    unseen: bool = False
    """It was lost because the driver was no longer seen, while the drive went on."""


@dataclass(slots=True)
class _Record:
    episodes: list[Episode] = field(default_factory=list)
    counts: Counter[Kind] = field(default_factory=Counter)


class AlertHistory:
    def __init__(self, fleet: Fleet, keep: int) -> None:
        self.from_others: dict[str, dict[str, Kind]] = {}
        """The active alerts, by id, that others address to a vehicle. It need not be a member."""
        self._fleet, self._keep = fleet, keep
        self._records: dict[str, _Record] = {}
        fleet.publisher.alert_taps.append(self._take)

    def active(self, vehicle: Vehicle) -> list[Kind]:
        """Its own alerts, and what others address to it, of which it knows nothing itself."""
        kinds = [latch.kind for latch in vehicle.latches if latch.active]
        theirs = self.from_others.get(vehicle.name)
        return [*kinds, *set(theirs.values())] if theirs else kinds

    def episodes(self, vehicle: str) -> Sequence[Episode]:
        """Oldest first."""
        record = self._records.get(vehicle)
        return record.episodes if record else ()

    def raised(self, vehicle: str, kind: Kind) -> int:
        record = self._records.get(vehicle)
        return record.counts[kind] if record else 0

    def forget_evicted(self) -> None:
        members, addressed = self._fleet.members, self.from_others
        for name in [it for it in self._records if it not in members and it not in addressed]:
            del self._records[name]

    def _take(self, alert: Alert) -> None:
        if alert.event == "raised":
            self._begin(alert)
        else:
            self._continue(alert)
        if KINDS[alert.kind].from_others:
            theirs = self.from_others.setdefault(alert.vehicle, {})
            theirs[alert.id] = alert.kind
            if not alert.active:
                del theirs[alert.id]
            if not theirs:
                del self.from_others[alert.vehicle]

    def _begin(self, alert: Alert) -> None:
        record = self._records.get(alert.vehicle)
        if record is None:
            record = self._records[alert.vehicle] = _Record()
        record.counts[alert.kind] += 1
        episodes = record.episodes
        raised, now = alert.model_dump_json(), time.perf_counter()
        episodes.append(
            Episode(alert.id, alert.kind, raised, now, score_is_why(alert), causes_of(alert))
        )
        if len(episodes) > self._keep:
            episodes.remove(
                min(episodes, key=lambda it: (not it.ended, not KINDS[it.kind].from_others))
            )

    def _continue(self, alert: Alert) -> None:
        for episode in self.episodes(alert.vehicle):
            if episode.id == alert.id:
                episode.acknowledged, episode.causes = alert.acknowledged, causes_of(alert)
                if not alert.active:
                    episode.ended, episode.ended_at = alert.event, time.perf_counter()
                    episode.unseen = alert.event == "lost" and self._drives_on(alert)

    def _drives_on(self, alert: Alert) -> bool:
        drive = self._fleet.running_drive(alert.vehicle)
        return drive is not None and drive.now > drive.start and not KINDS[alert.kind].from_others
