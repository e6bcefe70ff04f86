"""The terminal view of the bus, for `hprs watch` and `hprs demo`."""

import asyncio
import contextlib
import time
from collections import deque

from pydantic import ValidationError
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from monitor.alerts.causes import causes_of, score_is_why
from monitor.alerts.kinds import CAUSES, KINDS
from monitor.alerts.messages import Alert, State
from monitor.bus.connecting import stay_connected
from monitor.bus.link import Link
from monitor.bus.topics import Topics
from monitor.parsing import Problem
from monitor.scoring.modes import MODES
from monitor.settings import Settings

_COLOURS = dict(zip(MODES, ("green", "cyan", "yellow", "bold red"), strict=True))
_DRIVERS = {"attentive": "green", "unresponsive": "bold red"}
_RECENT = 6
_REFRESH = 0.2


def _plain(text: str, style: str = "") -> Text:
    """Anyone may publish on the bus: their text is no markup, and moves no cursor."""
    return Text("".join(c if c.isprintable() else "?" for c in text[:300]), style)


class Board:
    """Remembers each vehicle's latest state, and the news."""

    def __init__(self, settings: Settings) -> None:
        self.topics = Topics(settings.prefix)
        self.connected = False
        self.news: deque[Text] = deque(maxlen=1000)
        self.mode_changes_are_news = False
        self._settings = settings
        self._states: dict[str, tuple[State, float]] = {}
        self._episodes: dict[str, Alert] = {}

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        vehicle, leaf = self.topics.split(topic)
        with contextlib.suppress(ValidationError):
            if leaf == "state":
                self._take_state(State.model_validate_json(payload))
            elif leaf == "errors":
                problem = Problem.model_validate_json(payload)
                self.news.append(_plain(f"{vehicle}: {problem.message}", "magenta"))
            elif kind := next((it for it in KINDS.values() if it.name == leaf), None):
                self._take_alert(kind.model.model_validate_json(payload))

    def _take_alert(self, alert: Alert) -> None:
        """A repeat is news only if its causes changed, or we came too late to hear it raised."""
        known = self._episodes.pop(alert.id, None)
        if alert.active:
            if len(self._episodes) >= self._settings.limits.vehicles:
                del self._episodes[next(iter(self._episodes))]
            self._episodes[alert.id] = alert
        if not (known and alert.active and causes_of(known) == causes_of(alert)):
            line = f"{alert.vehicle}: {alert.kind} {alert.event} at t={alert.t:.2f}"
            why = [CAUSES[cause] for cause in causes_of(alert)]
            if alert.reasons and score_is_why(alert):
                why.append(", ".join(reason.condition for reason in alert.reasons))
            if alert.active and why:
                line += f" ({'; '.join(why)})"
            self.news.append(_plain(line, "bold" if alert.active else ""))

    def _take_state(self, state: State) -> None:
        before = self._states.pop(state.vehicle, None)
        if len(self._states) >= self._settings.limits.vehicles:
            del self._states[next(iter(self._states))]
        self._states[state.vehicle] = (state, time.perf_counter())
        if self.mode_changes_are_news and (before is None or before[0].mode != state.mode):
            line = f"{state.vehicle}: {state.mode} at t={state.t:.2f} ({state.hprs_window:+.1f})"
            self.news.append(_plain(line))

    def render(self, height: int) -> Group:
        now, settings = time.perf_counter(), self._settings
        rows = [
            (state.status == "stale" or now - heard > settings.drives.silence, state)
            for state, heard in self._states.values()
            if now - heard < settings.limits.evict_after
        ]
        rows.sort(
            key=lambda row: (row[0], -len(row[1].alerts), -MODES.index(row[1].mode), row[1].vehicle)
        )
        room = max(height - _RECENT - 5, 3)
        drivers = any(state.driver for _, state in rows)
        latest = {(alert.vehicle, alert.kind): alert for alert in self._episodes.values()}
        table = Table(
            "vehicle",
            Column("HPRS", justify="right"),
            Column("mean", justify="right"),
            Column("mode", min_width=13),
            *([Column("driver", min_width=12)] if drivers else []),
            Column("alerts", min_width=11),
            "why",
            box=None,
            collapse_padding=True,
            pad_edge=False,
        )
        for stale, state in rows[:room]:
            driver = "" if stale else state.driver or ""
            alerts = [] if stale else [latest.get((state.vehicle, kind)) for kind in state.alerts]
            why = [CAUSES[cause] for alert in alerts if alert for cause in causes_of(alert)]
            why += [name for name, effect in state.conditions.items() if effect == -1]
            table.add_row(
                _plain(state.vehicle),
                f"{state.hprs:+g}",
                f"{state.hprs_window:+.1f}",
                Text("stale") if stale else Text(state.mode, _COLOURS[state.mode]),
                *([Text(driver, _DRIVERS.get(driver, "yellow"))] if drivers else []),
                Text("" if stale else "\n".join(state.alerts).upper(), "bold red"),
                ", ".join(why),
                style="dim" if stale else None,
            )
        if not self.connected:
            note = Text("Not connected to the broker.", "bold red")
        elif not rows:
            note = _plain(f"Waiting for telemetry on {self.topics.of('+', 'telemetry')}", "dim")
        else:
            note = Text(f"and {len(rows) - room} more" if len(rows) > room else "", "dim")
        return Group(Text(), table, note, *list(self.news)[-_RECENT:])


async def follow(settings: Settings) -> None:
    """Show the bus until cancelled."""
    board, console = Board(settings), Console(highlight=False)
    board.mode_changes_are_news = not console.is_terminal

    async def session(link: Link) -> None:
        board.connected = True
        try:
            await link.lost()
        finally:
            board.connected = False

    topics = [(board.topics.of("+", leaf), 0) for leaf in ("state", "errors", *KINDS)]
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(
            stay_connected(settings, session, topics=topics, on_message=board.receive), name="bus"
        )
        await (_draw(board, console) if console.is_terminal else _print_news(board))


async def _draw(board: Board, console: Console) -> None:
    with Live(console=console, auto_refresh=False) as live:
        while True:
            live.update(board.render(console.height), refresh=True)
            await asyncio.sleep(_REFRESH)


async def _print_news(board: Board) -> None:
    while True:
        try:
            await asyncio.sleep(_REFRESH)
        finally:
            while board.news:
                print(board.news.popleft().plain, flush=True)
