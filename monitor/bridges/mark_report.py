"""What `hprs mark` tells the experimenter: the labels in force, and whether the vehicle drives."""

import difflib
import http.client
import re
from collections.abc import Collection, Iterable

from pydantic import BaseModel, ValidationError

from monitor.bus.endpoint import reachable
from monitor.bus.topics import instance_name
from monitor.marks import Labels
from monitor.settings import Settings

_TIMEOUT = 2.0
_NAMED = 10
_SIMILAR = 0.7
_SERIAL = re.compile(r"\d+$|(?<=[-_.:])[a-z]$|(?<=[a-z])[A-Z]$|(?<=[-_.:])[A-Z]$")
"""The end of a name that numbers a vehicle, as in car2, rig-b or simB."""


class Overview(BaseModel):
    """A service's vehicles, and the labels of one of them."""

    instance: str = ""
    driving: set[str]
    known: set[str]
    """Those that drive, or have driven."""
    own: Labels | None = None
    given: Labels | None = None
    """Both are None if the service could not be asked."""


def ask_services(instances: Collection[str], vehicle: str, settings: Settings) -> Overview | None:
    """Over HTTP, where labels are guarded as the live page is. None unless all of them answer."""
    answers = []
    for instance in instances:
        if (answer := _ask(instance, vehicle, settings)) is None:
            return None
        answers.append(answer)
    if not answers:
        return None
    overview = max(answers, key=lambda it: (vehicle in it.known, bool(it.given)))
    for answer in answers:
        overview.driving |= answer.driving
        overview.known |= answer.known
    return overview


def _ask(instance: str, vehicle: str, settings: Settings) -> Overview | None:
    """Only `http_host` is ever asked. The default name of a service there ends with its port."""
    ending = re.search(r"-([0-9]{1,5})$", instance)
    port = int(ending[1]) if ending else 0
    unnamed = settings.model_copy(update={"instance": None, "http_port": port})
    if instance == settings.instance:
        port = settings.http_port
    elif instance != instance_name(unnamed) or port >= 1 << 16:
        return None
    token = settings.http.token
    headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
    connection = http.client.HTTPConnection(reachable(settings.http_host), port, _TIMEOUT)
    try:
        connection.request("GET", f"/page/labels/{vehicle}", headers=headers)
        answer = Overview.model_validate_json(connection.getresponse().read())
    except (OSError, http.client.HTTPException, ValidationError):
        return None
    finally:
        connection.close()
    return answer if answer.instance == instance else None


def likely_meant(vehicle: str, known: Iterable[str]) -> str | None:
    """The known name of which this looks like a misspelling. Another number is another vehicle."""
    others = {it.lower(): it for it in known if not _are_siblings(it, vehicle)}
    nearest = difflib.get_close_matches(vehicle.lower(), others, n=1, cutoff=_SIMILAR)
    swapped = [it for it in others if sorted(it) == sorted(vehicle.lower())]
    return next((others[it] for it in nearest + swapped), None)


def _are_siblings(one: str, other: str) -> bool:
    """Whether they differ in their numbers alone. car1 and car01 are one number."""
    numbers = [
        it[0].lstrip("0").lower() if (it := _SERIAL.search(name)) else "" for name in (one, other)
    ]
    stems = {_SERIAL.sub("", name).rstrip("-_.:") for name in (one, other)}
    return len(stems) == 1 and numbers[0] != numbers[1] and bool(numbers[1])


def who_drives(names: Collection[str]) -> str:
    if not names:
        return "no vehicle is"
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return f"{', '.join(sorted(names)[:_NAMED])}{more} {'is' if len(names) == 1 else 'are'}"
