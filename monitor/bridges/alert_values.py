"""Follows one vehicle's states and alerts, and gives them as plain numbers.

A kind of alert is 1 while it stands, 0 while the monitor knows that it does not, and -1 while the
monitor does not know. The rules are those of docs/guides/alerts.md.
"""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pydantic import ValidationError

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, Kind, State
from monitor.bus.topics import ONLINE, Topics
from monitor.settings import Settings
from monitor.telemetry import PlainSample

NAMES = ("hprs", *KINDS)
"""What `AlertValues.current` can give."""
UNKNOWN, UNKNOWN_SCORE = -1, -99

_NOTE_EVERY = 0.05
"""s between the notes of which t was sent when, so that their number is bounded."""


def subscriptions(settings: Settings, vehicle: str) -> list[tuple[str, int]]:
    """What `AlertValues.receive` must hear of one vehicle or, with "+", of all."""
    topics = Topics(settings.prefix)
    return [(topics.of(vehicle, "state"), 0), *((topics.of(vehicle, kind), 1) for kind in KINDS)]


def status_subscription(settings: Settings) -> tuple[str, int]:
    """Optional: without it, a service that has died is noticed only when the ttl runs out."""
    return Topics(settings.prefix).status("+"), 1


class _Episode(NamedTuple):
    alert: Alert
    """Its latest event."""
    until: float


class AlertValues:
    """Give it every message, tell it of each sample sent, and call `forget` when the link fails."""

    def __init__(
        self, vehicle: str, settings: Settings, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        self.vehicle = vehicle
        self.state: State | None = None
        self._settings, self._clock = settings, clock
        self._topics, self._ttl = Topics(settings.prefix), settings.alerts.ttl
        self._state_until = -math.inf
        self._episodes: dict[str, _Episode] = {}
        self._sent: deque[tuple[float, float]] = deque()
        """When a sample was sent, and its t. At most the first is older than the ttl."""
        self._latest_t = math.nan
        self._traffic_until = self._no_eyelids_until = -math.inf

    def sent(self, sample: PlainSample) -> None:
        """Note a sample of the vehicle. A bridge that sends none need not call this."""
        now, state, drives = self._clock(), self.state, self._settings.drives
        step = sample.t - self._latest_t
        if step < -drives.late_within or step > drives.max_gap:  # a new drive begins
            self.state = None
            self._sent.clear()
        elif step <= 0:
            return
        self._latest_t = sample.t
        if not self._sent or now - self._sent[-1][0] >= _NOTE_EVERY:
            self._sent.append((now, sample.t))
        while len(self._sent) > 1 and now - self._sent[1][0] > self._ttl:
            self._sent.popleft()
        # A slow simulator gets states seldom, so the last one holds while no other is due.
        interval = self._settings.state_interval
        if state and now < self._state_until and 0 < sample.t - state.t < interval:
            self._state_until = max(self._state_until, now + self._ttl - interval)
        if sample.ttc is not None or sample.objects is not None:
            self._traffic_until = now + self._ttl
        if sample.gaze or sample.eyelid is not None:
            self._no_eyelids_until = -math.inf
        elif sample.hands_on is not None or sample.gaze_yaw is not None:
            self._no_eyelids_until = now + self._ttl  # the driver's state is known without them

    def receive(self, topic: str, payload: bytes, retained: bool) -> Alert | None:
        """Take any message. If it is an alert of this vehicle, that is returned."""
        vehicle, leaf = self._topics.split(topic)
        if retained:
            return None
        if leaf == "status" and payload != ONLINE.encode():
            self.forget()
        if vehicle != self.vehicle:
            return None
        with contextlib.suppress(ValidationError):
            if leaf == "state":
                self._take_state(State.model_validate_json(payload))
            elif leaf in KINDS:
                alert = Alert.model_validate_json(payload)
                self._take_alert(alert)
                return alert
        return None

    def forget(self) -> None:
        """The broker or the service is gone, so nothing is known until it speaks again."""
        self.state = None
        self._episodes.clear()

    def current(self, names: Sequence[str] = NAMES) -> list[float]:
        now = self._clock()
        state = self.state if now < self._state_until else None
        if state and state.status != "live":
            state = None
        score = state.hprs_window if state else UNKNOWN_SCORE
        return [self._value_of(name, state, now) if name in KINDS else score for name in names]

    def _was_sent_lately(self, t: float) -> bool | None:
        """Whether the sample with this t is at most one ttl old. None if we cannot tell."""
        if not self._sent or t > self._latest_t:
            return None
        sent_at, oldest = self._sent[0]
        return t > oldest or self._clock() - sent_at <= self._ttl

    def _take_state(self, state: State) -> None:
        now = self._clock()
        if state.status != "stale" and self._was_sent_lately(state.t) is False:
            return  # the broker has held it back
        self.state, self._state_until = state, now + self._ttl
        # An episode that has ended counts until a state is newer than its end. A new drive's t may
        # be lower than the last one's, so its states are told by their status instead.
        is_new_drive = state.status == "warming_up"
        self._episodes = {
            key: it
            for key, it in self._episodes.items()
            if now < it.until and (it.alert.active or (state.t <= it.alert.t and not is_new_drive))
        }

    def _take_alert(self, alert: Alert) -> None:
        now, age = self._clock(), 0.0
        # Our own recent t proves an alert fresh, even if the service's clock disagrees with ours.
        if alert.active and alert.sent_at is not None and not self._was_sent_lately(alert.t):
            age = max(time.time() - alert.sent_at, 0)
        earlier = self._episodes.get(alert.id)
        if earlier is None or earlier.alert.active:  # MQTT may repeat a message after the end
            self._episodes[alert.id] = _Episode(alert, now + alert.ttl - age)

    def _value_of(self, kind: Kind, state: State | None, now: float) -> int:
        episodes = [it for it in self._episodes.values() if it.alert.kind == kind]
        if any(it.alert.active and now < it.until for it in episodes):
            return 1
        if state is None or not self.is_watched(kind, state, now):
            return UNKNOWN
        if episodes:
            return 0 if all(it.alert.event == "cleared" for it in episodes) else UNKNOWN
        return UNKNOWN if kind in state.alerts else 0

    def is_watched(self, kind: Kind, state: State, now: float) -> bool:
        """False if the kind is switched off, or the monitor lacks the input that raises it."""
        if not KINDS[kind].enabled(self._settings):
            return False
        if kind == "hazard":
            return state.conditions.get("ttc") is not None or now < self._traffic_until
        if kind == "drowsiness":
            return state.driver is not None and now >= self._no_eyelids_until
        return kind != "distraction" or state.driver is not None
