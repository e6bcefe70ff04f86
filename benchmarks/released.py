"""The code of the first release, to run beside today's."""

import atexit
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from tests.support.tools import ROOT

RELEASED = "9b051c2"


@cache
def released_code() -> Path | None:
    """A folder for PYTHONPATH. None if this checkout lacks the commit."""
    archive = subprocess.run(
        ["git", "archive", RELEASED, "monitor"], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        print(f"skipped: the rows against {RELEASED} need that commit", file=sys.stderr)
        return None
    code = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, code)
    subprocess.run(["tar", "-x"], cwd=code, input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)
    return code
