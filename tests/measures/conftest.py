import warnings

import pytest

from monitor import measure
from tests.support.processes import write_jsonl


@pytest.fixture
def rows_of(tmp_path):
    """Measures samples as a user would: from a file."""

    def rows_of(*parts, **options):
        path = tmp_path / "car.jsonl"
        write_jsonl(path, [sample for part in parts for sample in part])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            return measure(path, **options)

    return rows_of
