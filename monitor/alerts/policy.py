"""Which mode calls for which alert."""

from collections.abc import Callable

from monitor.alerts.latch import Latch
from monitor.alerts.watcher import Events, Watcher
from monitor.drive import Drive
from monitor.settings.core import Alerts
from monitor.telemetry import ticks


class Policy(Watcher):
    """A warning for opportunistic control or worse; a takeover for scrambled control."""

    __slots__ = ("_escalate_after", "_min_speed", "takeover", "warning")

    def __init__(self, settings: Alerts, new_id: Callable[[], str]) -> None:
        repeat = ticks(settings.repeat_interval)
        self.warning = Latch(
            "warning",
            clear_after=ticks(settings.warning_clear_after),
            repeat_every=repeat,
            new_id=new_id,
        )
        self.takeover = Latch(
            "takeover",
            clear_after=ticks(settings.takeover_clear_after),
            repeat_every=repeat,
            new_id=new_id,
        )
        self._escalate_after = ticks(settings.takeover_after_warning)
        self._min_speed = settings.min_speed
        self.latches = (self.warning, self.takeover)

    def step(self, drive: Drive) -> Events:
        warning, takeover, mode = self.warning, self.takeover, drive.mode
        struggling = mode == "opportunistic" or mode == "scrambled"
        if not (struggling or warning.active or takeover.active):
            return ()
        now, events = drive.now, []
        ready = drive.status == "live" and drive.trusted
        may_raise = ready and abs(drive.sample.speed) >= self._min_speed
        if event := warning.step(now, cause=struggling, may_raise=may_raise):
            events.append((warning, event))
        consistently_low = (
            struggling and warning.active and 0 < self._escalate_after <= now - warning.raised_at
        )
        overwhelmed = mode == "scrambled" or consistently_low
        if event := takeover.step(now, cause=overwhelmed, may_raise=may_raise):
            events.append((takeover, event))
        return events
