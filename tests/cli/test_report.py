import csv

import pytest
from playwright.sync_api import sync_playwright

from tests.support.drives import calm, overwhelmed, samples, struggling
from tests.support.processes import hprs, write_jsonl
from tests.support.tools import ROOT, tool

ODD_NAME = "=1+1 <img src=x onerror=alert(1)> & ü.jsonl"


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_report_in_a_browser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drives = {"calm": calm(3), "quiet": calm(4), "tired": struggling(5)}
    fleet = [it | {"vehicle": name} for name, drive in drives.items() for it in samples(drive)]
    write_jsonl(tmp_path / "fleet.jsonl", [*fleet, {"t": "soon"}])
    write_jsonl(tmp_path / ODD_NAME, samples(calm(2), overwhelmed(3, vehicle="x"), start=1.75e9))
    result = hprs("report", "fleet.jsonl", ODD_NAME, "-o", "out.html", "--csv", "out.csv")
    assert result.returncode == 0
    rows = table(tmp_path / "out.csv")
    assert [row["drive"] for row in rows] == ["1", "2", "3", "4", "5", "all", "mean"]
    assert (rows[2]["opportunistic_percent"], rows[2]["mean_hprs"]) == ("100.0", "-4.0")
    assert rows[4]["file"] == f"'{ODD_NAME}"

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=tool("chromium")).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto((tmp_path / "out.html").as_uri())
        assert page.inner_text("h1") == f"fleet.jsonl, {ODD_NAME}"
        assert page.locator("img").count() == 0
        assert "refused samples: 1" in page.inner_text(".fault")
        assert "2025-06-15 15:06:43.0" in page.inner_text("#episodes")
        assert page.locator(".drive[open] b").all_inner_texts()[:2] == ["x", "tired"]

        line = page.locator("#drive-3 .mean").evaluate("path => path.getBBox().y")
        band = page.locator(".band.opportunistic")
        assert 0 < line - float(band.get_attribute("y")) < float(band.get_attribute("height"))

        page.click("#modes th:has-text('opportunistic') button")
        assert page.inner_text("#modes tbody tr:first-child td:nth-child(2)") == "tired"
        assert not page.is_visible("#drive-4 .chart")
        page.click("#modes a[href='#drive-4']")
        assert page.is_visible("#drive-4 .chart")

        with page.expect_download() as download:
            page.click("#modes .csv")
        assert table(download.value.path()) == rows
    assert (requests, complaints) == ([(tmp_path / "out.html").as_uri()], [])


def test_a_recording_is_split_where_the_service_heard_silence(tmp_path):
    recording = ROOT / "tests" / "recording" / "recordings" / "version-1.mcap"
    result = hprs("report", recording, "-o", tmp_path / "r.html", "--csv", tmp_path / "r.csv")
    assert result.returncode == 0
    assert [row["start"] for row in table(tmp_path / "r.csv")[:-2]] == ["0.0", "2.0"]


@pytest.mark.parametrize(
    ("output", "why"),
    [("log.jsonl", "also an input"), ("no/r.html", "no directory"), ("r.html", "no sample")],
)
def test_nothing_is_written_that_should_not_be(tmp_path, output, why):
    log = write_jsonl(tmp_path / "log.jsonl", [{"t": 0}])
    result = hprs("report", log, "-o", tmp_path / output)
    assert result.returncode == 2
    assert why in result.stderr
    assert list(tmp_path.iterdir()) == [log]
    assert log.read_text() == '{"t": 0}\n'
