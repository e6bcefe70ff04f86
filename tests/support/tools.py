"""Finding tools, data and ports, and waiting for conditions."""

import os
import shutil
import socket
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def tool(name):
    """The path of a program. Without it a test is skipped, or fails in CI."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    if path := shutil.which(name, path=search):
        return path
    if os.environ.get("CI"):
        pytest.fail(f"{name} is not installed")
    return pytest.skip(f"{name} is not installed")


def real_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real data ../shared/data/{name} is not here")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, timeout=30, explain=None):
    """Returns the condition's first true value."""
    deadline = time.perf_counter() + timeout
    while not (result := condition()):
        if time.perf_counter() > deadline:
            raise AssertionError(f"not within {timeout} s: {explain() if explain else condition}")
        time.sleep(0.01)
    return result
