"""What the packaged atmospheric 14C does to the examples, against the series of C-TOOL's authors."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from common import ROOT, SHARED
from ctool_cli import load

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copyfile(SHARED / "v1.1/c-tool-v1_1/radiocarb.dat", Path(scratch, "radiocarb.dat"))
        for example in ("ThreePoolModel", "CN-SIM"):
            packaged = load(ROOT / "examples" / example)
            theirs = load(shutil.copytree(ROOT / "examples" / example, Path(scratch, example)))
            for run in packaged.runs:
                a, b = packaged.simulate(run), theirs.simulate(run)
                if "TotalC.PM" in a:
                    gap = a["TotalC.PM"] - b["TotalC.PM"]
                    worst = np.abs(gap).argmax()
                    pools = max(np.abs(a[name] - b[name]).max() for name in a if name.endswith(".PM"))
                    print(
                        f"{example} {run}: soil {gap[worst]:+.2f} pM at most ({a['Year'][worst]}), {gap[-1]:+.2f} at "
                        f"the end; any pool {pools:.1f} pM; carbon {np.abs(a['TotalC'] - b['TotalC']).max():.1g}"
                    )
