"""Staying connected: a new link for each attempt, with jittered backoff and failover."""

import asyncio
import contextlib
import itertools
import logging
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence

import aiomqtt
from tenacity import AsyncRetrying, RetryCallState, wait_random_exponential

from monitor.bus.endpoint import Endpoint, endpoints
from monitor.bus.link import Link, RejectedError
from monitor.bus.packets import OnMessage
from monitor.errors import InputError
from monitor.settings import Settings

log = logging.getLogger(__name__)

_NO_BROKER_ADVICE = "start `hprs serve`, or name a broker with --broker"
_FIRST_BACKOFF = 0.1
_HANG_UPS = 2
"""At one subscription. The first may be chance."""
_BRIEF_CONNECTION = 5.0
_BRIEF_IN_A_ROW = 3
"""A broker that throws us out this often, this soon, and lets us straight back in has a
second client with our id."""


class _OptionalTopics:
    """Subscriptions that a broker may refuse, in words or, as some do, by hanging up."""

    def __init__(self, topics: Sequence[tuple[str, int]]) -> None:
        self._topics = topics
        self._hang_ups: Counter[str] = Counter()

    async def subscribe(self, link: Link) -> None:
        for topic, qos in self._topics:
            if self._hang_ups[topic] >= _HANG_UPS:
                log.warning(
                    "%s hangs up at a subscription to %s; check its access rules. "
                    "Going on without it",
                    link.endpoint,
                    topic,
                )
                continue
            try:
                await link.listen([(topic, qos)])
            except RejectedError as error:
                log.warning("%s. Going on without it", error)
            except aiomqtt.MqttError:
                self._hang_ups[topic] += 1
                raise
        self._hang_ups.clear()


@contextlib.asynccontextmanager
async def connected(settings: Settings, on_message: OnMessage | None = None) -> AsyncIterator[Link]:
    """One connection, for a command that should stop with a message if there is no broker."""
    failures = []
    for endpoint in endpoints(settings):
        link = Link(endpoint, settings, on_message=on_message, client_id=_any_client_id())
        async with contextlib.AsyncExitStack() as stack:
            try:
                await stack.enter_async_context(link)
            except aiomqtt.MqttError as error:
                failures.append(f"{endpoint} ({error})")
                continue
            try:
                yield link
            except aiomqtt.MqttError as error:
                raise InputError(f"lost the broker at {endpoint}: {error}") from None
            return
    raise InputError(f"no broker at {', '.join(failures)}; {_NO_BROKER_ADVICE}")


async def stay_connected(
    settings: Settings,
    session: Callable[[Link], Awaitable[None]],
    *,
    topics: Sequence[tuple[str, int]],
    on_message: OnMessage,
    optional: Sequence[tuple[str, int]] = (),
    client_id: str | None = None,
    will: aiomqtt.Will | None = None,
) -> None:
    """Run `session` on a subscribed link, and again on a new one whenever that one fails.

    Returns when the session does. Raises RejectedError only if no broker has ever accepted us:
    that is a mistake in the settings, whereas a later refusal may pass. It does without
    the `optional` topics if the broker refuses them.
    """
    brokers, name = endpoints(settings), client_id or _any_client_id()
    turns = itertools.cycle(brokers)
    backoff = wait_random_exponential(_FIRST_BACKOFF, max=settings.mqtt.max_backoff)
    accepted, brief, not_before = False, 0, time.perf_counter()
    optional_topics = _OptionalTopics(optional)

    async def attempt(endpoint: Endpoint, stack: contextlib.AsyncExitStack) -> Link:
        nonlocal brief, not_before
        await asyncio.sleep(not_before - time.perf_counter())
        link = Link(endpoint, settings, on_message=on_message, client_id=name, will=will)
        try:
            async with contextlib.AsyncExitStack() as trial:
                await trial.enter_async_context(link)
                await link.listen(topics)
                await optional_topics.subscribe(link)
                stack.push_async_exit(trial.pop_all())
        except aiomqtt.MqttError as error:
            brief = 0
            advice = "" if accepted or settings.broker else f". {_NO_BROKER_ADVICE.capitalize()}"
            log.warning("no broker at %s (%s); trying again%s", endpoint, error, advice)
            raise
        except RejectedError as error:
            if accepted:
                log.error("%s; trying again", error)
            raise
        finally:  # from its end, as the broker may have counted the attempt at any point
            not_before = time.perf_counter() + settings.mqtt.min_connect_interval
        return link

    def may_pass(state: RetryCallState) -> bool:
        error = state.outcome.exception() if state.outcome else None
        return isinstance(
            error, (aiomqtt.MqttError, RejectedError) if accepted else aiomqtt.MqttError
        )

    def pause(state: RetryCallState) -> float:
        return 0 if state.attempt_number % len(brokers) else backoff(state)

    while True:
        try:
            async with contextlib.AsyncExitStack() as stack:
                async for trial in AsyncRetrying(retry=may_pass, wait=pause):
                    with trial:
                        link = await attempt(next(turns), stack)
                accepted, since = True, time.perf_counter()
                log.log(logging.INFO if will else logging.DEBUG, "connected to %s", link.endpoint)
                return await session(link)
        except aiomqtt.MqttError as error:
            log.warning("lost the broker at %s (%s)", link.endpoint, error)
        brief = brief + 1 if time.perf_counter() - since < _BRIEF_CONNECTION else 0
        if brief >= _BRIEF_IN_A_ROW:
            log.error(
                "the broker keeps dropping us: another service probably uses the client id '%s'; "
                "give each its own --instance",
                name,
            )
        await asyncio.sleep(
            settings.mqtt.max_backoff / 2 if brief >= _BRIEF_IN_A_ROW else _FIRST_BACKOFF
        )


def _any_client_id() -> str:
    return f"hprs-{secrets.token_hex(6)}"
