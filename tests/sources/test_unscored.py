"""A marker or labels on a row that is not scored go to the vehicle's next sample."""

import json

import pytest

from monitor.settings import Settings
from monitor.sources.reader import Reader
from monitor.sources.scorer import Scorer

NEWS = {"marker": "lead brakes", "labels": {"trial": "2"}}
UNSCORED = {
    "late": {"t": 0.05, "speed": 20},
    "bad speed": {"t": 0.15, "speed": "fast"},
    "sentinel": {"t": 0.15, "speed": -1},
    "bad t": {"t": "soon", "speed": 20},
}


def read(path, text):
    path.write_text(text)
    said, settings = [], Settings()
    scored = Reader([str(path)], settings, say=said.append).scored(Scorer(settings))
    return [(it.name, it.drive.sample.marker, it.held.labels) for it, _ in scored], said


def as_lines(*rows):
    return "".join(json.dumps({"vehicle": "a", "speed": 20} | it) + "\n" for it in rows)


@pytest.mark.parametrize("row", UNSCORED.values(), ids=UNSCORED)
def test_in_json(row, tmp_path):
    rows = {"t": 0.1}, row | NEWS, {"t": 0.2, "vehicle": "b"}, {"t": 0.2}, {"t": 0.3}
    assert read(tmp_path / "a.jsonl", as_lines(*rows))[0] == [
        ("a", None, None),
        ("b", None, None),
        ("a", "lead brakes", {"trial": "2"}),
        ("a", None, {"trial": "2"}),
    ]


@pytest.mark.parametrize("row", UNSCORED.values(), ids=UNSCORED)
def test_in_a_table(row, tmp_path):
    text = f"t,speed,marker,trial\n0.1,20,,\n{row['t']},{row['speed']},lead brakes,2\n0.2,20,,\n"
    assert read(tmp_path / "a.csv", text)[0][1:] == [("a", "lead brakes", {"trial": "2"})]


def test_a_duplicate_or_older_labels_are_no_news(tmp_path):
    rows = {"t": 0.1} | NEWS, {"t": 0.1} | NEWS, {"t": 0, "labels": {"trial": "1"}}, {"t": 0.2}
    assert read(tmp_path / "a.jsonl", as_lines(*rows))[0][1:] == [("a", None, {"trial": "2"})]


def test_a_marker_that_no_sample_follows_is_told(tmp_path):
    _, said = read(tmp_path / "a.jsonl", as_lines({"t": 0.1}, UNSCORED["late"] | NEWS))
    assert said[-1].endswith("no sample of a was left to carry the markers ['lead brakes']")
