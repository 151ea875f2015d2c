"""The 2014 model's parameter sets against the Askov straw experiment. Nothing is fitted."""

import sys
import tempfile
from pathlib import Path

from common import ROOT
from ctool_cli import load

sys.path.insert(0, str(ROOT / "tests"))
from experiments import PUBLISHED, askov_straw, straw_statistics

SETS = {
    "default": ("C-TOOL-2014.dat", {}),
    "published set-up": ("C-TOOL-2014.dat", PUBLISHED),
    "Table 4": ("C-TOOL-2014-table4.dat", {}),
    "Table 4 with kHUM 0.0336": ("C-TOOL-2014-table4.dat", {"kHUM": 0.0336}),
}

if __name__ == "__main__":
    for title, (structure, values) in SETS.items():
        for yield_roots in (False, True):
            with tempfile.TemporaryDirectory() as scratch:
                figures = straw_statistics(load(askov_straw(Path(scratch), structure, yield_roots), values))
            print(
                title,
                "roots from yields" if yield_roots else "fixed roots",
                "MBE {:.2f} RMSE {:.2f} EF {:.2f}".format(*figures),
            )
