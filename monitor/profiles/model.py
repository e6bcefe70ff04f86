"""What a profile may say, and reading one."""

import contextlib
import io
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from monitor.errors import InputError, nearest, quoted
from monitor.notation.code_pages import codec_named
from monitor.notation.decoding import Decoding
from monitor.notation.times import DateOrder
from monitor.notation.units import Quantity, size_of, units_of
from monitor.parsing import SIGNALS, parse_sample
from monitor.profiles.datagrams import Packet, PacketValue, Reply
from monitor.profiles.expressions import Expression
from monitor.profiles.formats import FORMATS, WITH_TRAFFIC
from monitor.settings import Settings
from monitor.settings.service import Limits
from monitor.streams import open_stream, passages
from monitor.telemetry import (
    MAX_LABELS,
    VEHICLE_ID,
    LabelName,
    Sample,
    TrafficObject,
    explain_bad_id,
)

FIELDS = tuple(Sample.model_fields)
OBJECT_FIELDS = (*TrafficObject.model_fields, "speed")
UNSCORED = ("steering", "throttle", "lane_position")
"""Only measures read these fields, so no score or alert is lost with them."""
QUANTITIES: dict[str, Quantity] = {
    "t": "time",
    "ttc": "time",
    "duration": "time",
    "speed": "speed",
    "rel_speed": "speed",
    "accel_long": "acceleration",
    "accel_lat": "acceleration",
    "yaw_rate": "rotation",
    "density": "density",
    "steering": "angle",
    "throttle": "share",
    "lane_position": "length",
    "gaze_yaw": "angle",
    "gaze_pitch": "angle",
    "gap": "length",
    "lateral": "length",
}
MAX_EXPRESSIONS = 100
_TOPIC = re.compile(r"(?:[^+#{}\x00-\x1f]|(?<![^/])\+(?![^/])|\{vehicle\}|(?<![^/])#$)+")
_ENCODING = re.compile(r"""(?im)^[ \t]*encoding[ \t]*=[ \t]*["']([\w-]+)""")


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _lower_keys(table: Any) -> Any:
    return {_lower(key): it for key, it in table.items()} if isinstance(table, dict) else table


Scalar = bool | int | float | str
Word = BeforeValidator(_lower)
Keys = BeforeValidator(_lower_keys)
Tables = BeforeValidator(lambda it: [it] if isinstance(it, dict) else it)
Name = Annotated[str, Field(min_length=1, max_length=256)]
Expr = Annotated[Expression, PlainValidator(Expression.of), PlainSerializer(lambda it: it.text)]
Empty = Annotated[Literal["unknown", "clear"], Word]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _in_full(cls, data: Any) -> Any:
        is_short = cls in (Entry, Label) and isinstance(data, str)
        return {"from": data} if is_short else _lower_keys(data)


class Entry(_Part):
    """Where one field comes from. Its value is the number in SI, times scale, plus offset."""

    source: Name | None = Field(None, alias="from")
    expr: Expr | None = None
    magnitude: tuple[Name, ...] = Field((), min_length=2, max_length=3)
    """In place of `from`: the axes of a vector, whose length is the value."""
    unit: str | None = None
    scale: float = Field(1, allow_inf_nan=False)
    offset: float = Field(0, allow_inf_nan=False)
    above: float | None = Field(None, allow_inf_nan=False)
    values: dict[str, Scalar] = {}
    missing: tuple[Scalar, ...] = ()
    spread: bool = False
    wraps: bool = False
    where: dict[Name, Scalar] = {}
    empty: Empty = "unknown"

    @property
    def names(self) -> tuple[str, ...]:
        """The columns or keys that it says it reads."""
        if self.expr:
            return self.expr.names
        return self.magnitude or ((self.source,) if self.source else ())

    def names_for(self, field: str) -> tuple[str, ...]:
        """Those, or else the field's own name. An expression such as `'away'` reads none."""
        return self.names if self.names or self.expr else (field,)

    @property
    def has_rate(self) -> bool:
        return bool(self.expr and self.expr.rates)


class Label(_Part):
    """Where one label comes from."""

    source: Name | None = Field(None, alias="from")
    expr: Expr | None = None
    values: dict[str, Scalar] = {}
    missing: tuple[Scalar, ...] = ()

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.expr and self.source:
            raise ValueError("give from or expr, not both")
        return self

    def entry(self, name: str) -> Entry:
        """How the label with this name is read."""
        origin = {"expr": self.expr} if self.expr else {"from": self.source or name}
        return Entry.model_validate(origin | {"values": self.values, "missing": self.missing})


class Objects(_Part):
    """One other vehicle or, with `each`, a JSON list of them."""

    each: Name | None = None
    fields: Annotated[dict[str, Entry], Keys]
    constants: Annotated[dict[str, Scalar], Keys] = {}
    empty: Empty = "unknown"

    @property
    def speed_is_a_rate(self) -> bool:
        """If so, it is no fault that a new object has no speed yet."""
        return any(self.fields[it].has_rate for it in ("speed", "rel_speed") if it in self.fields)

    @model_validator(mode="after")
    def _describes_an_object(self) -> Self:
        _check_entries(self.fields, self.constants, OBJECT_FIELDS)
        given = self.fields.keys() | self.constants.keys()
        if "gap" not in self.fields:
            raise ValueError("an object needs fields.gap")
        if (
            self.each
            and "id" not in self.fields
            and any(it.has_rate for it in self.fields.values())
        ):
            raise ValueError("rate needs fields.id, to tell the objects of a list apart")
        for either in (("rel_speed", "speed"), ("lane_offset", "lateral")):
            if given.isdisjoint(either):
                raise ValueError("an object needs " + " or ".join(either))
        return self


class Sender(_Part):
    """A `[[signals]]` table: what a second sender says, on a topic or in a log that is joined."""

    topic: Name | None = None
    fields: Annotated[dict[str, Entry], Keys] = {}
    """`t` and `duration` are for a log. On the bus, values date from the vehicle's next sample."""
    constants: Annotated[dict[str, Scalar], Keys] = {}
    on_change: bool = False
    """Whether a value holds until the next."""

    @property
    def signals(self) -> list[str]:
        """Its fields that go into samples."""
        return [it for it in self.fields if it in SIGNALS]

    @model_validator(mode="after")
    def _gives_signals(self) -> Self:
        if "fields" not in self.model_fields_set and not self.on_change:
            raise ValueError("fields is missing")
        if "duration" in self.constants:
            raise ValueError("duration goes under fields, and names a column")
        _check_entries(self.fields, self.constants, (*FIELDS, "duration"))
        if any(it.where and it.has_rate for it in self.fields.values()):
            raise ValueError("a rate takes every row, so it cannot have a where")
        if self.on_change and "duration" in self.fields:
            raise ValueError("give on_change or fields.duration, not both")
        if "speed" in self.fields.keys() | self.constants.keys():
            raise ValueError("speed makes a sample, so it goes under the profile's own [fields]")
        _check_constants(self.constants)
        _check_topic(self.topic)
        if self.topic and SIGNALS.isdisjoint(self.fields):
            raise ValueError("fields names no signal, such as gaze")
        return self


class Profile(_Part):
    version: Literal[1] = 1
    format: Annotated[Literal[*FORMATS] | None, Word] = None  # type: ignore[valid-type]
    topic: Name | None = None
    sheet: str | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^\p{L}\p{N}"\r\n.+-]$')] | None = None
    encoding: Annotated[str, AfterValidator(codec_named)] | None = None
    columns: tuple[str, ...] = ()
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[DateOrder | None, Word] = None
    missing: tuple[Scalar, ...] = ()
    fields: Annotated[dict[str, Entry], Keys] = {}
    constants: Annotated[dict[str, Scalar], Keys] = {}
    labels: dict[LabelName, Label] = Field({}, max_length=MAX_LABELS)
    objects: Annotated[tuple[Objects, ...], Tables] = ()
    signals: Annotated[tuple[Sender, ...], Tables] = ()
    packet: Packet | None = None
    reply: Reply | None = None

    @property
    def is_complete(self) -> bool:
        """Whether it names all that is read. If not, it amends the format that is recognised."""
        return self.format is None and "t" in self.fields and "speed" in self.fields

    @property
    def entries(self) -> list[dict[str, Entry]]:
        """Its own fields, then those of each of its objects."""
        return [self.fields, *(it.fields for it in self.objects)]

    def entry(self, field: str) -> Entry:
        """The field's, or an empty one."""
        return self.fields.get(field) or Entry()

    @property
    def selects_rows(self) -> bool:
        return any(it.where for entries in self.entries for it in entries.values())

    @property
    def changes_json(self) -> bool:
        return bool(self.fields or self.constants or self.objects or self.missing or self.labels)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _check_entries(self.fields, self.constants, FIELDS)
        tables = (*self.entries, *(it.fields for it in self.signals))
        if sum(bool(it.expr) for table in tables for it in table.values()) > MAX_EXPRESSIONS:
            raise ValueError(f"it has over {MAX_EXPRESSIONS} expressions")
        if self.format in WITH_TRAFFIC and (self.fields or self.objects or self.labels):
            raise ValueError(f"{self.format} chooses its own columns; it takes constants only")
        _check_constants(self.constants)
        _check_topic(self.topic)
        return self


def _check_constants(constants: dict[str, Scalar]) -> None:
    if "t" in constants:
        raise ValueError("t cannot be a constant")
    sample, problems = parse_sample({"t": 0, "speed": 0} | constants, Limits())
    if problems:
        raise ValueError(f"constants: {problems[0].message.partition('; scored')[0]}")
    if sample and sample.vehicle and not VEHICLE_ID.fullmatch(sample.vehicle):
        raise ValueError(f"constants: {explain_bad_id(sample.vehicle)}")


def _check_topic(topic: str | None) -> None:
    if topic and (not _TOPIC.fullmatch(topic) or topic.count("{vehicle}") > 1):
        raise ValueError(f"topic {quoted(topic)} is no MQTT filter with at most one {{vehicle}}")


def _check_entries(
    fields: dict[str, Entry], constants: dict[str, Scalar], known: tuple[str, ...]
) -> None:
    for name in (*fields, *constants):
        if name not in known:
            raise ValueError(f"{quoted(name)} is no field (did you mean {nearest(name, known)}?)")
    for name, entry in fields.items():
        if entry.unit is not None and (why := explain_bad_unit(name, entry.unit)):
            raise ValueError(why)
        if entry.empty == "clear" and name != "ttc":
            raise ValueError(f'{name}: empty = "clear" is for ttc and for [[objects]]')
        if (entry.spread or entry.wraps) and name != "t":
            raise ValueError(f"{name}: {'spread' if entry.spread else 'wraps'} is for t")
        _check_origin(name, entry)
        if entry.magnitude and QUANTITIES.get(name) not in ("speed", "acceleration", "length"):
            raise ValueError(f"{name}: magnitude is for speeds, accelerations and lengths")
        if entry.where and name in ("t", "vehicle", "duration"):
            raise ValueError(f"{name}: where is for speed and the other signals")
        if entry.above and name != "brake":
            raise ValueError(f"{name}: above is for brake")


def _check_origin(name: str, entry: Entry) -> None:
    origins = {"from": entry.source, "magnitude": entry.magnitude, "expr": entry.expr}
    if len(given := [key for key, it in origins.items() if it]) > 1:
        raise ValueError(f"{name}: give {given[0]} or {given[1]}, not both")
    if entry.has_rate and name in ("t", "vehicle", "id"):
        raise ValueError(f"{name}: a rate is worked out from {name}, so it cannot give it")


def si_size(field: str, unit: str | None) -> float:
    """The factor that takes the field's values in `unit` to SI. Without a unit it is 1."""
    return (unit and size_of(unit, QUANTITIES[field])) or 1


def explain_bad_unit(field: str, unit: str) -> str | None:
    """None if the field can be given in that unit."""
    if field not in QUANTITIES:
        return f"{field} takes no unit"
    if size_of(unit, QUANTITIES[field]) is None:
        known = ", ".join(units_of(QUANTITIES[field]))
        return f"{quoted(unit)} is not a unit of {field} (the units are {known})"
    return None


def load_profile(settings: Settings) -> Profile:
    """The profile that the settings name, or an empty one. Raises InputError."""
    name = settings.profile
    if not name or name.lower() in FORMATS:
        return Profile.model_validate({"format": name or None})
    with contextlib.suppress(OSError):  # opening it names the cause
        if name == "-" or not Path(name).expanduser().exists():
            raise InputError(
                f"the profile {quoted(name)} is neither a file nor one of {', '.join(FORMATS)}"
            )
    text = _text_of(name, settings)
    if not text.strip():
        raise InputError(f"the profile {name} is empty")
    try:
        return Profile.model_validate(tomllib.loads(text.replace("\xa0", " ")))
    except ValidationError as error:
        faults = dict.fromkeys(map(_describe, error.errors()[:10]))
        raise InputError(f"bad profile {name}: " + "; ".join(faults)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None


def _text_of(name: str, settings: Settings) -> str:
    """A profile may be saved in the `encoding` that it names."""
    limit = settings.limits.message_bytes
    with open_stream(str(Path(name).expanduser()), None, settings.files) as stream:
        data = stream.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{name} has over {limit:,} bytes, too many for a profile")
    decoding = Decoding()
    with contextlib.suppress(ValueError):  # checking the profile names the cause
        if named := _ENCODING.search(data.decode("latin-1")):
            decoding = Decoding(codec_named(named[1]))
    return "".join(passages(io.BufferedReader(io.BytesIO(data)), limit, decoding))


def _describe(fault: ErrorDetails) -> str:
    place = [str(part)[:64] for part in fault["loc"]]
    if fault["type"] == "extra_forbidden":
        table = Sender if place[0] == "signals" else Objects
        part = Profile if len(place) == 1 else Entry if "fields" in place[:-1] else table
        fields = (Label if place[0] == "labels" else part).model_fields
        if len(place) > 1 and place[0] in ("packet", "reply"):
            of_packet = Packet if len(place) == 2 else PacketValue
            fields = (Reply if place[0] == "reply" else of_packet).model_fields
        known = [field.alias or name for name, field in fields.items()]
        hint = f"did you mean {nearest(place[-1], known)}?"
        if place[-1] in FIELDS:
            hint = "fields go under [fields] or [constants]"
        return f"{quoted('.'.join(place))} is unknown ({hint})"
    message = fault["msg"].removeprefix("Value error, ")
    if place == ["delimiter"]:
        message = 'give the one character between the cells, like ";", " " or "\\t"'
    if fault["type"] == "model_type" and place[:1] in (["packet"], ["reply"]):
        message = 'give a table; a value of [packet] is like { type = "f32", at = 0 }'
    elif fault["type"] == "model_type":
        message = 'give a name, or a table like { from = "v" }; fixed values go under constants'
    return f"{'.'.join(place)}: {message}" if place else message
