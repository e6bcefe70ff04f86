"""A terminal that closes under the service."""

import asyncio
import os
import pty
import signal
import subprocess
import sys

import pytest

from monitor import Settings, app
from tests.support.drives import overwhelmed, samples
from tests.support.processes import environment
from tests.support.tools import free_port, tool


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_closed_terminal_loses_the_alerts_and_says_offline(lab, command):
    broker = lab.mosquitto()
    heard = lab.subscribe(broker.port)
    terminal, line = pty.openpty()
    flags = ["--broker", broker.url, "--http-port", str(free_port())]
    service = subprocess.Popen(
        [tool("setsid"), "--ctty", sys.executable, "-m", "monitor", command, *flags],
        env=environment({"HPRS_DRIVES__SILENCE": "600"}),
        **dict.fromkeys(("stdin", "stdout", "stderr"), line),
    )
    try:
        os.close(line)
        heard.expect("status", status="online")
        lab.publish(broker.port, "hprs/v1/car/telemetry", samples(overwhelmed(1.5)))
        heard.expect("car/takeover", event="raised")
        os.close(terminal)
        service.send_signal(signal.SIGHUP)  # as the shell would, on top of the system's own
        heard.expect("car/takeover", event="lost", timeout=10)
        heard.expect("status", status="offline")
        service.wait(30)
    finally:
        service.kill()


def test_under_nohup_the_service_goes_on(lab):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        service = lab.service("--port", port := free_port())
    finally:
        signal.signal(signal.SIGHUP, before)
    service.child.send_signal(signal.SIGHUP)
    heard = lab.subscribe(port)
    lab.publish(port, "hprs/v1/car/telemetry", samples(overwhelmed(1.5)))
    assert heard.expect("car/takeover", event="raised")


async def test_a_second_signal_does_not_leave_the_status_online(lab):
    broker = lab.mosquitto()
    heard = lab.subscribe(broker.port)

    async def serve():
        async with app.service(Settings(broker=broker.url, http_port=free_port())):
            try:
                await asyncio.Event().wait()
            finally:
                asyncio.current_task().cancel()

    running = asyncio.create_task(serve())
    await asyncio.to_thread(heard.expect, "status", status="online")
    lab.publish(broker.port, "hprs/v1/car/telemetry", samples(overwhelmed(1.5)))
    await asyncio.to_thread(heard.expect, "car/takeover", event="raised")
    running.cancel()
    assert await asyncio.to_thread(heard.expect, "status", status="offline", timeout=10)
    await asyncio.wait([running])
    assert running.cancelled()
