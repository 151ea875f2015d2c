import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from helpers import CASES, copy, ctool

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["CTOOL_TRACEBACK"] = "1"  # So that no test takes a fault of ours for a refusal.


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Goes into a copy of a folder of tests/cases. With `model`, the C-TOOL-2014 example is copied there too."""

    def enter(name, model=False):
        monkeypatch.chdir(copy(CASES / name, tmp_path))
        if model:
            ctool("example", "C-TOOL-2014", "model")
        return tmp_path

    return enter


try:
    import python_calamine  # noqa: F401
except ImportError as error:  # Under Wine 8, which lacks a system library that it needs.
    reason = f"the reader of workbooks cannot be loaded here: {error}"
    sys.modules["ctool_cli._text.workbooks.reading"] = SimpleNamespace(read_workbook=lambda *_: pytest.skip(reason))
