"""What a Python program sees."""

import dataclasses
import inspect
import json
import tomllib

from pydantic import BaseModel

import monitor
from monitor import studies
from tests.released.drives import DRIVES
from tests.released.facts import Facts, in_order, leaves, shape, spelt
from tests.support.tools import ROOT

_CUT_INS = {"lead_speed": [20, 25], "range": [30, 8]}
_STUDIES = [
    ("chain", {"runs": 100, "followers": 2}),
    ("cut_in", {"method": "plain", "max_runs": 100}),
    ("cut_in", {"replay": _CUT_INS | {"closing_speed": [2, 12]}}),
    ("cut_in", {"replay": _CUT_INS | {"ttc": [15, 0.7]}}),
    ("pileup", {"runs": 100}),
    ("pileup_table", {"table": 2, "runs": 100}),
    ("policy", {"runs": 100, "driver": "attentive", "context": "light"}),
]


def library():
    facts = Facts()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    facts.add("scripts", *project["scripts"])
    facts.add("extras", *(it for it in project["optional-dependencies"] if it != "dev"))
    for module in (monitor, studies):
        facts.add(module.__name__, *module.__all__)
        for name in module.__all__:
            thing = getattr(module, name)
            (_class if inspect.isclass(thing) else _signature)(facts, name, thing)

    settings = monitor.Settings(brake_ahead={"enabled": True})
    for name, drive in DRIVES.items():
        car = monitor.Monitor(name, settings=settings)
        for sample in drive:
            update = car.update(sample | {"no_such_field": 1})
            for problem in update.problems:
                facts.add("a problem", *_having(problem, "reason", "field", "message"))
            for alert in update.alerts:
                facts.add(f"a {alert.kind}", *shape(alert.model_dump(mode="json")))
    facts.add("score_arrays result", *monitor.score_arrays({"t": [0], "speed": [20]}))
    return facts


def study_results():
    facts = Facts()
    for name, arguments in _STUDIES:
        result = getattr(studies, name)(**arguments)
        printed = json.loads(result.to_json())
        facts.add(f"{name} JSON", *shape(printed))
        facts.add(f"{name} result", *_attributes(result, printed))
    return facts


def setting_names():
    return [name for name, _ in leaves(monitor.Settings().model_dump(warnings=False), lists=False)]


def _having(thing, *names):
    return [name for name in names if hasattr(thing, name)]


def _attributes(result, printed, path=""):
    """Those that its JSON shows too, and the parts of each estimate."""
    if isinstance(result, tuple | list):
        for item, shown in zip(result, printed, strict=True):
            yield from _attributes(item, shown, f"{path.rstrip('.')}[].")
    elif isinstance(printed, dict):
        for name in _having(result, *printed):
            yield path + name
            yield from _attributes(getattr(result, name), printed[name], f"{path}{name}.")
    else:
        yield from (path + name for name in _having(result, "value", "low", "high"))


def _class(facts, name, cls):
    if issubclass(cls, Exception):
        facts.add(name, *(f"is {it.__name__}" for it in cls.__mro__ if it.__module__ == "builtins"))
        return
    if issubclass(cls, BaseModel):
        facts.add(name, "is BaseModel", *cls.model_fields)
        facts.add(name, *["is frozen"] * cls.model_config.get("frozen", False))
        if name in ("Sample", "Settings"):  # the others are ours to make
            facts.add(f"{name} needs", *(k for k, v in cls.model_fields.items() if v.is_required()))
    else:
        _signature(facts, f"{name}()", cls)
        if dataclasses.is_dataclass(cls):
            facts.add(name, *(field.name for field in dataclasses.fields(cls)))
    for member in dir(cls):
        if not member.startswith("_") and not hasattr(BaseModel, member):
            facts.add(name, member)
            if inspect.isroutine(getattr(cls, member)):
                _signature(facts, f"{name}.{member}", getattr(cls, member))


def _signature(facts, subject, function):
    every = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    by_place = [it.name for it in every if it.kind <= it.POSITIONAL_OR_KEYWORD]
    facts.add(subject, *in_order(by_place))
    facts.add(f"{subject} needs", *(it.name for it in every if it.default is it.empty))
    for it in every:
        if it.kind in (it.POSITIONAL_OR_KEYWORD, it.KEYWORD_ONLY):
            facts.add(subject, f"{it.name}=")
        if it.default is not it.empty and not callable(it.default):
            facts.add(subject, f"{it.name}={spelt(it.default)}")
