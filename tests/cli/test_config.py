import tomllib

import pytest

from monitor import InputError, Settings
from monitor.cli.config import load_settings
from monitor.settings.document import as_toml
from tests.support.processes import hprs
from tests.support.tools import ROOT


def test_flags_beat_variables_which_beat_the_file(tmp_path, monkeypatch):
    file = tmp_path / "lab.toml"
    file.write_text("port = 1\nhttp_port = 1\nprefix = 'a'\n[scoring]\nwindow = 5\naccel_span = 1")
    monkeypatch.setenv("HPRS_PORT", "2")
    monkeypatch.setenv("HPRS_HTTP_PORT", "2")
    monkeypatch.setenv("HPRS_SCORING__WINDOW", "2")
    monkeypatch.setenv("HPRS_CONDITIONS__ACCEL_LAT__REDUCED_ABOVE", '[3, 2, "never"]')
    monkeypatch.setenv("HPRS_MQTT__PASSWORD", "123")
    monkeypatch.setenv("HPRS_PARTITIONS", "0,1")
    settings = load_settings(file, port=3, http_port=None)
    assert settings.partitions == (0, 1)
    assert (settings.port, settings.http_port, settings.prefix) == (3, 2, "a")
    assert (settings.scoring.window, settings.scoring.accel_span) == (2, 1)
    assert settings.conditions.accel_lat.reduced_above == (3, 2, "never")
    assert settings.mqtt.password.get_secret_value() == "123"


def test_words_ignore_letter_case_wherever_they_are_given(tmp_path, monkeypatch):
    file = tmp_path / "lab.toml"
    file.write_text("prefix = 'Left'\n[traffic]\nkeep = 'Left'")
    monkeypatch.setenv("HPRS_DRIVER__RULE", "ADDW")
    monkeypatch.setenv("HPRS_CONDITIONS__ACCEL_LAT__REDUCED_ABOVE", '[3, 2, "Never"]')
    settings = load_settings(file, hazard__sensitivity="EARLY")
    assert (settings.prefix, settings.traffic.keep) == ("Left", "left")
    assert (settings.driver.rule, settings.hazard.sensitivity) == ("addw", "early")
    assert settings.conditions.accel_lat.reduced_above == (3, 2, "never")
    assert Settings(traffic={"keep": "LEFT"}).traffic.keep == "left"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "lab.toml").write_bytes("# m/s²\r\nport = 7\r\n".encode(encoding))
    assert load_settings(tmp_path / "lab.toml").port == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prot = 1", r"'prot' is unknown \(did you mean port\?\)"),
        ("window = 1", r"did you mean scoring.window"),
        ("[scoring]\nwindow = 0", "scoring.window: .* greater than"),
        ("[alerts]\nttl = 1", "alerts: ttl must be longer"),
        ("prefix = 'a/#'", "prefix"),
        ("port = ", "not valid TOML"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, text, message):
    (tmp_path / "lab.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_settings(tmp_path / "lab.toml")


def test_a_misspelt_variable_is_pointed_out():
    result = hprs("settings", env={"HPRS_WINDOW": "2"})
    assert "did you mean HPRS_SCORING__WINDOW?" in result.stderr


def test_printed_settings_leave_out_secrets():
    secrets = {"HPRS_MQTT__PASSWORD": "s3cret", "HPRS_BROKER": "mqtt://me:s3@cret@127.0.0.1:1"}
    result = hprs("settings", env=secrets)
    assert result.returncode == 0
    assert "cret" not in result.stdout + result.stderr


def test_the_shipped_file_is_current_and_holds_the_defaults():
    shipped = (ROOT / "config/monitor.toml").read_text(encoding="utf-8")
    assert shipped == hprs("settings").stdout, "run `make generated`"
    assert Settings(**tomllib.loads(shipped)) == Settings()


@pytest.mark.parametrize("serves", [True, False])
def test_only_a_service_names_an_unused_file_that_changes_nothing(
    serves, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "monitor.toml").write_text(as_toml(Settings()), encoding="utf-8")
    load_settings(None, serves=serves)
    assert ("monitor.toml in this folder is not used" in capsys.readouterr().err) == serves
