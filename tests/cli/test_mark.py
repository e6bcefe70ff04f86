import pytest
from typer.testing import CliRunner

from monitor import InputError
from monitor.cli import app
from tests.support.tools import free_port


def refusal(url, *args):
    error = CliRunner().invoke(app, ["mark", *args, "--broker", url]).exception
    assert isinstance(error, InputError)
    return str(error)


@pytest.mark.parametrize(
    ("args", "why"),
    [
        (["car"], "give a marker's text"),
        (["a/b", "go"], "no vehicle id"),
        (["car", " "], "1 to 200"),
        (["car", "x" * 201], "1 to 200"),
        (["car", "--label", "fog"], "takes NAME=VALUE"),
        (["car", "--label", "a=1", "--label", "a =2"], "given twice"),
        (["car", *(f"--label={n}=x" for n in range(17))], "up to 16"),
        (["car", "go"], "no broker at"),
    ],
)
def test_what_cannot_be_sent_is_explained(args, why):
    assert why in refusal(f"mqtt://127.0.0.1:{free_port()}", *args)


def test_a_broker_without_a_service_is_no_success(lab):
    assert "no service online" in refusal(lab.mosquitto().url, "car", "go")
