"""A secret of any characters reaches the broker whole, and no output."""

import os
import re
import traceback
from unittest import mock
from urllib.parse import quote, unquote

import pytest
from hypothesis import example, given, seed
from hypothesis import strategies as st

from monitor import InputError, Settings
from monitor.bus.endpoint import endpoints
from monitor.cli.config import load_settings
from monitor.recording.format import scoring_settings
from monitor.settings.document import as_toml
from monitor.web.page_view import setup
from tests.support.drives import calm, samples
from tests.support.processes import hprs
from tests.support.tools import free_port, listens, wait_until

MARK = "zq7"
"""Stands between a secret's odd characters, so that any piece that leaks is seen."""
ODD = st.text(st.sampled_from(",,@@/#?%: \"'\\[]{}&=\t\nä℀密1"), max_size=3)
SECRETS = st.lists(ODD, min_size=2, max_size=5).map(MARK.join)


def outputs(**variables):
    """All that is made of the settings for people to read, or the error."""
    shown = []
    try:
        with mock.patch.dict(os.environ, variables):
            settings = load_settings(None)
        shown += [as_toml(settings), repr(settings), str(settings)]
        shown.append(settings.model_dump_json(warnings=False))
        shown += [scoring_settings(settings), *(f"{it} {it!r}" for it in endpoints(settings))]
        shown.append(setup(settings))
    except InputError as error:
        shown += traceback.format_exception(error)
    return str(shown).lower()


@seed(1)
@given(SECRETS)
@example(f"{MARK},{MARK}")
@example(f"12,{MARK}")
@example(f"{MARK}@{MARK},{MARK}")
def test_no_piece_of_a_secret_is_shown(secret):
    assert MARK not in outputs(HPRS_BROKER=f"ws://host/mqtt?token={secret}")
    assert MARK not in outputs(HPRS_BROKER=f"htp://bob:{secret}@host")
    assert MARK not in outputs(HPRS_MQTT__USERNAME="bob", HPRS_MQTT__PASSWORD=secret)
    assert MARK not in outputs(HPRS_MQTT=f'{{"password": "{secret}')
    assert MARK not in outputs(HPRS_HTTP__TOKEN=secret)
    if not re.search(r"(^\d+|@[^@]+),[^:@/,]+:[^@/,]+$", secret):  # that is a list of two brokers
        for url in ("mqtt://bob:{}@host", "bob:{}@host:1", "mqtt://a:1,ws://bob:{}@host/x,b"):
            assert MARK not in outputs(HPRS_BROKER=url.format(secret))


@seed(1)
@given(SECRETS)
@example(f'"{MARK}"')
@example(f'["{MARK}"]')
def test_a_secret_is_kept_whole(secret):
    escaped = quote(secret, safe="")
    [broker] = endpoints(Settings(broker=f"ws://bob:{escaped}@host?token={escaped}"))
    assert (broker.password, unquote(broker.resource)) == (secret, f"/mqtt?token={secret}")
    with mock.patch.dict(os.environ, HPRS_MQTT__USERNAME="bob", HPRS_MQTT__PASSWORD=secret):
        assert endpoints(load_settings(None))[0].password == secret


@pytest.mark.parametrize(
    ("urls", "logins"),
    [
        ("mqtt://bob:s3,cr@t [ä]@a", [("a", "bob", "s3,cr@t [ä]")]),
        ("a, b:2", [("a", None, None), ("b", None, None)]),
        ("mqtt://u:p,q@a,mqtt://v:r@b", [("a", "u", "p,q"), ("b", "v", "r")]),
        ("mqtt://a:1,u:p@b", [("a", None, None), ("b", "u", "p")]),
        ("u@a,v@b", [("a", "u", None), ("b", "v", None)]),
        ("ws://a?x=1,2,ws://b", [("a", None, None), ("b", None, None)]),
        (["a:1", "u@b"], [("a", None, None), ("b", "u", None)]),
    ],
)
def test_a_list_of_brokers_is_split_between_them_only(urls, logins):
    brokers = endpoints(load_settings(None, broker=urls))
    assert [(it.host, it.username, it.password) for it in brokers] == logins


def test_printed_settings_keep_the_rest_of_the_url():
    printed = as_toml(Settings(broker="wss://bob:s3,cret@host:1/x?sig=1,mqtt://other"))
    assert 'broker = "wss://bob@host:1/x,mqtt://other"' in printed


def test_a_whole_run_leaves_no_secret_behind(lab):
    port, runs, secret = free_port(), lab.folder / "runs", f"{MARK}, ä'\"{MARK}"
    listener = f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4"
    broker = lab.mosquitto(f"allow_anonymous true\n{listener}")
    wait_until(lambda: listens(port))
    url = f"ws://bob:{secret}@127.0.0.1:{port}/mqtt?token={secret}"
    service, heard = lab.service("--broker", url, "--record", runs), lab.subscribe(broker.port)
    lab.publish(broker.port, "hprs/v1/car/telemetry", samples(calm(1)))
    heard.expect("state")
    broker.process.kill()
    service.wait_for("trying again")
    service.child.terminate()
    service.child.wait(30)
    report = hprs("report", runs, "-o", runs / "report.html", env={"HPRS_BROKER": url})
    assert report.returncode == 0
    assert MARK not in service.output + report.stderr
    assert not [file for file in runs.iterdir() if MARK.encode() in file.read_bytes()]
