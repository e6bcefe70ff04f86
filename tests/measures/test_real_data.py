import gzip
import io
import itertools
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from monitor import measure
from monitor.cli import app
from tests.support.processes import write_jsonl
from tests.support.tools import ROOT, real_data

PROFILE = ROOT / "examples/experiment.toml"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_authors_reversal_rates():
    [row] = measure(real_data("steering/baseline.csv"))
    assert (row["reversals_per_min"], row["small_reversals_per_min"]) == (12.0, 64.8)


def test_an_experiment_from_one_profile_and_one_command():
    files = sorted(real_data("experiment").glob("T*.csv"))[:6]
    flags = ["--profile", str(PROFILE), "--labels", "{participant}.csv"]
    result = CliRunner().invoke(app, ["measure", *map(str, files), *flags])
    assert result.exit_code == 0
    table = pd.read_csv(io.StringIO(result.stdout))
    names = {4: "normal", 5: "cognitive load", 7: "texting"}
    driven = [
        (file.stem, names[drive])
        for file in files
        for drive in pd.read_csv(file).dropna(subset="Speed").Drive.unique()
    ]
    assert list(zip(table.participant, table.condition, strict=True)) == driven
    assert list(table.index[~table.sdlp.between(0.1, 0.5)]) == [2]  # it has no LaneOffset
    assert table[["reversals_per_min", "small_reversals_per_min"]].isna().all(axis=None)


def test_sdlp_is_that_of_pandas_where_no_lane_is_changed(tmp_path):
    drives = pd.read_csv(real_data("experiment/T003.csv")).query("Time < 300").dropna()
    assert drives.groupby("Drive").LaneOffset.diff().abs().max() < 1
    drives.to_csv(tmp_path / "early.csv", index=False)
    found = [row["sdlp"] for row in measure(tmp_path / "early.csv", profile=PROFILE)]
    assert found == pytest.approx(list(drives.groupby("Drive").LaneOffset.std()), abs=1e-6)


def by_brute_force(samples, raised):
    after = [it for it in samples if raised <= it["t"] <= raised + 10.001]
    if after[0].get("brake"):
        return "already"
    return next((round(it["t"] - raised, 6) for it in after if it.get("brake")), None)


def test_to_brake_after_each_hazard(tmp_path):
    with gzip.open(real_data("100car/drives.jsonl.gz"), "rt") as lines:
        grouped = itertools.groupby(map(json.loads, lines), key=lambda it: it["vehicle"])
        drives = {name: list(samples) for name, samples in itertools.islice(grouped, 60)}
    write_jsonl(tmp_path / "drives.jsonl", [it for drive in drives.values() for it in drive])
    rows = [it for it in measure(tmp_path / "drives.jsonl", events=True) if it["kind"] == "hazard"]
    found = ["already" if it["to_brake_note"] == "already" else it["to_brake"] for it in rows]
    assert found == [by_brute_force(drives[it["vehicle"]], it["t"]) for it in rows]
    assert "already" in found
    assert any(isinstance(it, float) for it in found)
