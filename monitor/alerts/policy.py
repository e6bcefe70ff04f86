"""Which mode calls for which alert."""

from collections.abc import Callable
from typing import Any

from monitor.alerts.attention import Attention
from monitor.alerts.latch import Latch
from monitor.alerts.messages import Event
from monitor.alerts.watcher import Events, Watcher
from monitor.drive import Drive
from monitor.settings.core import Alerts
from monitor.telemetry import ticks


class Policy(Watcher):
    """A warning for opportunistic control or worse; a takeover for scrambled control, or for a
    driver who does not respond."""

    __slots__ = (
        "_attention",
        "_causes",
        "_escalate_after",
        "_min_speed",
        "_of_driver",
        "takeover",
        "warning",
    )

    def __init__(self, settings: Alerts, new_id: Callable[[], str], attention: Attention) -> None:
        """`attention` must have seen each sample before the policy does."""
        self._attention, self._of_driver = attention, False
        self._causes: tuple[str, ...] = ()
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
        struggling = mode in {"opportunistic", "scrambled"}
        if not (struggling or warning.active or takeover.active or self._attention.unresponsive):
            return ()
        events = []
        ready = drive.status == "live" and drive.trusted
        may_raise = ready and abs(drive.sample.speed) >= self._min_speed
        if event := warning.step(drive.now, cause=struggling, may_raise=may_raise):
            events.append((warning, event))
        causes: tuple[str, ...] = ("scrambled",) if mode == "scrambled" else ()
        if (
            struggling
            and warning.active
            and 0 < self._escalate_after <= drive.now - warning.raised_at
        ):
            causes += ("consistently_low",)
        if event := self._take_over(drive, causes, may_raise and bool(causes)):
            events.append((takeover, event))
        return events

    def _take_over(self, drive: Drive, causes: tuple[str, ...], may_raise: bool) -> Event | None:
        attention, cabin, takeover = self._attention, drive.senses.cabin, self.takeover
        if attention.unresponsive:
            causes += ("unresponsive",)
            may_raise = may_raise or (attention.may_raise and bool(cabin and cabin.off_road))
        blind = 0
        self._of_driver = attention.unresponsive or (self._of_driver and takeover.active)
        if causes:
            self._causes = causes
        elif self._of_driver and cabin:  # not knowing is no recovery
            blind = cabin.unknown_for(cabin.gaze_at)
            if blind >= attention.timings.lost_after:
                return takeover.end()
        may_clear = not (cabin and (cabin.off_road or (self._of_driver and not cabin.gaze)))
        return takeover.step(
            drive.now, cause=bool(causes or blind), may_raise=may_raise, may_clear=may_clear
        )

    def details(self, latch: Latch) -> dict[str, Any]:
        return {"causes": self._causes} if latch is self.takeover else {}
