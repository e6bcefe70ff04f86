from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from tests.support.processes import Lab
from tests.support.tools import free_port

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws from constants in the modules that are loaded, and so a seed would give
# other examples depending on which tests a worker ran before.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture(params=["embedded", "mosquitto"])
def bus(request, lab):
    """A running service on each kind of broker, with mosquitto_sub listening to all of it."""
    if request.param == "embedded":
        port = free_port()
        service = lab.service("--port", port, "--instance", "one")
    else:
        broker = lab.mosquitto()
        port = broker.port
        service = lab.service("--broker", broker.url, "--instance", "one")

    def send(vehicle, *payloads, leaf="telemetry"):
        lab.publish(port, f"hprs/v1/{vehicle}/{leaf}", *payloads)

    return SimpleNamespace(
        port=port,
        url=f"mqtt://127.0.0.1:{port}",
        service=service,
        heard=lab.subscribe(port),
        send=send,
    )


def pytest_terminal_summary(terminalreporter):
    """Show what tests measured with record_property("report", ...)."""
    for result in terminalreporter.getreports("passed"):
        for name, text in result.user_properties:
            if name == "report":
                terminalreporter.write_line(text)
