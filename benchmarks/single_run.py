"""Start-up against importing NumPy, and growth with the number of steps."""

import statistics
import sys
import tempfile
from pathlib import Path

from common import CTOOL, ROOT, finish, judge, measure

DAILY = """[run(0)]
InputDirectory {folder}
OutputDirectory out
StructureFile CN-SIM.dat
AddTypeFile addtypes.dat
SupplyFile meaninp_npk1.dat
ConditionFile {site}
DetailFile details.txt
UseAverageAmounts Y
UseRungeKutta Y
DayStep 1
StartYear 1
EndYear {years}
"""


def start_up(scratch):
    commands = [sys.executable, "-c", "import numpy"], [CTOOL, "run", ROOT / "examples/CN-SIM", "-o", scratch / "five"]
    pairs = [[measure(*command)[0] for command in commands] for _ in range(31)][1:]
    numpy, ctool = map(statistics.median, zip(*pairs, strict=True))
    print(f"import numpy {numpy:.3f} s, five CN-SIM runs {ctool:.3f} s (medians of 30, alternating)")
    judge("whole process over import numpy", ctool / numpy, at_most=2.5)


def growth(scratch):
    site = scratch / "site.dat"
    site.write_text("TotalC 40\nNOM 1\nClayContent 0.12\nTemperatureEffect 0.033\nWaterEffect 1\n", encoding="utf-8")
    costs = []
    for years in (100, 1000):
        text = DAILY.format(folder=ROOT / "examples/CN-SIM/NPK1_B2", site=site, years=years)
        (scratch / "setup.dat").write_text(text, encoding="utf-8")
        costs.append(min(measure(CTOOL, "run", scratch) for _ in range(3)))
        print(f"{years} years of daily steps, every row written: {costs[-1][0]:.2f} s, {costs[-1][1]:.0f} MB")
    judge("time for ten times the steps", costs[1][0] / costs[0][0], at_most=11)
    judge("memory for ten times the steps", costs[1][1] / costs[0][1], at_most=11)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        growth(Path(folder))
    finish()
