"""Starts SUMO, connects to it, and turns its complaints into ours."""

import contextlib
import socket
import subprocess
import tempfile
import textwrap
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import sumo
from traci.connection import Connection
from traci.exceptions import FatalTraCIError

from monitor.errors import InputError

_LOOPBACK = "127.0.0.1"
_RETRY, _GOODBYE = 0.02, 10.0
_LOG_TAIL, _QUOTED = 4000, 500


@contextlib.contextmanager
def running_sumo(config: Path, options: Sequence[str] = (), *, gui: bool = False) -> Iterator[Any]:
    """A TraCI connection to a SUMO of our own, which has written its outputs after the block."""
    if not config.is_file():
        raise InputError(f"{config}: no such file")
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        port = probe.getsockname()[1]
    # The one from the extra, which matches traci, whatever else is installed.
    program = Path(sumo.SUMO_HOME, "bin", "sumo-gui" if gui else "sumo")
    command = [str(program), "-c", str(config), "--remote-port", str(port), *options]
    if gui:
        command += ["--start", "--quit-on-end"]
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            start_new_session=True,  # Ctrl-C is for us, and we then close SUMO in good order
        )
        try:
            connection = _connect(child, port, log)
            try:
                yield connection
            finally:
                with contextlib.suppress(FatalTraCIError, OSError):
                    connection.close(wait=False)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(_GOODBYE)
        except* (FatalTraCIError, ConnectionError):
            if child.poll() != 0:  # else its window was closed
                raise InputError(f"SUMO stopped: {_error_text(log, child)}") from None
        finally:
            child.kill()
            child.wait()


def _connect(child: subprocess.Popen[bytes], port: int, log: IO[bytes]) -> Any:
    while child.poll() is None:
        try:
            return Connection(_LOOPBACK, port, child, None, False)
        except OSError:
            time.sleep(_RETRY)
    raise InputError(f"SUMO did not start: {_error_text(log, child)}")


def _error_text(log: IO[bytes], child: subprocess.Popen[bytes]) -> str:
    log.seek(max(log.seek(0, 2) - _LOG_TAIL, 0))
    text = log.read().decode(errors="replace").replace("Quitting (on error).", "")
    if "Error:" in text or (child.returncode or 0) > 0:
        return textwrap.shorten(text[max(text.find("Error:"), 0) :].replace("Error:", ""), _QUOTED)
    return f"its exit code is {child.returncode}"
