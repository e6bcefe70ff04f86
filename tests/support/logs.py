"""Reading logs in the test's own process."""

import io
from types import SimpleNamespace

import openpyxl

from monitor import Settings
from monitor.api import alert_ids
from monitor.logs.file import Layout, LogFile
from monitor.logs.reading import read_file
from monitor.offline.batch import Batch
from monitor.offline.scoring import score_log
from monitor.offline.steps import read_log
from monitor.profiles.model import load_profile
from monitor.readings import Counts, Note, Readings
from monitor.vehicle import Rules, Vehicle
from tests.support.tools import ROOT

CASES = ROOT / "tests" / "logs" / "cases"


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Run {number}")
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def one_by_one(items):
    """Each sample among the items, with its line and vehicle."""
    return [
        SimpleNamespace(line=line, vehicle=it.vehicle, sample=sample)
        for it in items
        if isinstance(it, Readings)
        for line, sample in zip(it.lines, it.samples, strict=True)
    ]


def read(path, profile=None, **settings):
    """`profile` is a built-in name, a path or, if it has an equals sign, the TOML itself."""
    if "=" in str(profile):
        profile = save(path.with_name("profile.toml"), profile)
    chosen = Settings(profile=profile and str(profile), **settings)
    items = list(read_file(LogFile.at(str(path), chosen, load_profile(chosen))))
    readings, notes = one_by_one(items), [it for it in items if isinstance(it, Note)]
    return SimpleNamespace(
        items=items,
        layout=[it for it in items if isinstance(it, Layout)][-1],
        skipped=sum(it.skipped for it in items if isinstance(it, Counts)),
        readings=readings,
        notes="\n".join(str(it) for it in notes if not it.problem),
        samples=[it.sample.to_dict() for it in readings],
        problems=[(it.line, it.text) for it in notes if it.problem],
    )


def batch(*paths, settings=None, say=print, **options):
    return Batch([*map(str, paths)], settings or Settings(), say=say, **options)


def samples_in(logs):
    with logs.each(read_log) as readings:
        return [sample for it in readings for sample in it.samples]


def scored(logs):
    """Each sample's vehicle, just after it was scored, with the alerts that it caused."""
    with logs.each(score_log) as results:
        yield from ((it.vehicle, it.alerts) for it in results)


def new_vehicle(name="car", settings=None):
    return Vehicle(name, Rules(settings or Settings(), alert_ids("test")))


def column(log, field):
    return [sample.get(field) for sample in log.samples]
