"""The inbox, the outbox and the log, each of which must stay bounded."""

import logging
import time
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from monitor.cli.running import RateLimit
from monitor.service.inbox import OVERHEAD, Inbox
from monitor.service.outbox import Outbox, Outgoing
from monitor.service.stats import Stats


def drained(inbox):
    turns = []
    while inbox.messages:
        vehicle, messages = inbox.next_turn()
        turns += [(vehicle, payload) for _, payload, *_ in messages]
    return turns


def test_the_busiest_vehicle_loses_its_oldest_samples():
    shed = []
    inbox = Inbox(100 * (OVERHEAD + 3), lambda *message: shed.append(message[:2]))
    inbox.put("quiet", b"000", 0)
    loud = [("loud", b"%03d" % number) for number in range(300)]
    for message in loud:
        inbox.put(*message, 0)
    assert [*shed, *drained(inbox)] == [*loud[: len(shed)], ("quiet", b"000"), *loud[len(shed) :]]
    assert 200 < len(shed) < 205


def test_a_latecomer_does_not_wait_behind_a_backlog():
    inbox = Inbox(10**9, None)
    for _ in range(10_000):
        inbox.put("loud", b"x" * 100, 0)
    inbox.put("quiet", b"!", 0)
    assert drained(inbox).index(("quiet", b"!")) < 100


@given(st.lists(st.tuples(st.sampled_from("abcd"), st.integers(0, 3000)), max_size=80))
def test_the_inbox_keeps_order_and_its_bound_and_loses_nothing_uncounted(arrivals):
    out = []
    inbox = Inbox(8000, lambda *message: out.append(message[:2]))
    messages = [(name, b"%d " % i + b"x" * size) for i, (name, size) in enumerate(arrivals)]
    for message in messages:
        inbox.put(*message, 0)
        assert inbox.size <= 8000
    out += drained(inbox)
    assert sorted(out, key=lambda m: m[0]) == sorted(messages, key=lambda m: m[0])
    assert inbox.size == 0


class FakeLink:
    def __init__(self, room=100):
        self.room, self.sent, self.confirmed = room, [], set()

    @property
    def has_room(self):
        return len(self.sent) < self.room

    def post(self, topic, payload, qos=0):
        self.sent.append(topic)
        return SimpleNamespace(rc=0, is_published=lambda: topic in self.confirmed)


def message(topic, age=0):
    return Outgoing(topic, b"", time.perf_counter() - age, None)


def test_alerts_leave_before_states_and_never_after_their_ttl():
    stats, link = Stats(), FakeLink(room=2)
    outbox = Outbox(2, 60, stats)
    for number in range(5):
        outbox.put(message(f"state {number}"))
    outbox.put_alert(message("expired", age=60))
    outbox.put_alert(message("takeover"))
    outbox.flush(link)
    assert (link.sent, len(outbox)) == (["takeover", "state 3"], 1)
    assert stats.unsent == {"alert": 1, "other": 3}


def test_an_alert_that_would_run_out_on_its_way_is_not_sent():
    stats, link = Stats(), FakeLink()
    outbox = Outbox(9, 600, stats)
    outbox.put_alert(message("nearly expired", age=590))
    outbox.put_alert(message("in time", age=400))
    outbox.flush(link)
    assert (link.sent, stats.unsent) == (["in time"], {"alert": 1})


def test_an_alert_that_the_broker_did_not_confirm_is_sent_again_in_order():
    outbox, old, new = Outbox(9, 60, Stats()), FakeLink(), FakeLink()
    for topic in ("a", "b", "c"):
        outbox.put_alert(message(topic))
    outbox.flush(old)
    old.confirmed.add("a")
    outbox.put_alert(message("d"))
    outbox.link_lost()
    outbox.flush(new)
    assert new.sent == ["b", "c", "d"]


def test_a_noisy_line_is_held_back_and_counted_and_hides_no_other():
    now = 0
    limit = RateLimit(burst=2, period=10, clock=lambda: now)

    def record(line):
        return logging.LogRecord("x", logging.WARNING, "file", line, "%d", (7,), None)

    assert [limit.filter(record(line)) for line in (1, 1, 1, 1, 2)] == [
        True,
        True,
        False,
        False,
        True,
    ]
    now, later = 10, record(1)
    assert limit.filter(later)
    assert later.getMessage() == "7 (and 2 more like this)"
