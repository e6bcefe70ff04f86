"""What to tell the user when a server cannot listen."""

import contextlib
import errno
from collections.abc import Iterator

from monitor.bus.endpoint import authority
from monitor.errors import InputError


@contextlib.contextmanager
def explain_listen_errors(host: str, port: int, flag: str, otherwise: str = "") -> Iterator[None]:
    """Turn a failure to bind into one line that says what to do."""
    address = authority(host, port)
    try:
        yield
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            advice = f"choose another with {flag}{otherwise.format(address=address)}"
            raise InputError(f"port {port} on {host} is in use: {advice}") from None
        why = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {address}: {why}") from None
