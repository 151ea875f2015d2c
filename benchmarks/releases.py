"""Runs drawn set-ups under the earlier releases too: python benchmarks/releases.py [COUNT [FIRST SEED]]

What a release accepted must give the same numbers today, unless docs/upgrading.md lists the correction. Needs the
git history, from which each release is taken.
"""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from common import ROOT, finish, judge, unpacked

sys.path.insert(0, str(ROOT / "tests"))

from drawn.setups import draw_setup
from helpers import table

RELEASES = ("995a57a", "a9e21a1")
RUN_EACH = """
import sys
from click.testing import CliRunner
from ctool_cli._cli import cli

for line in sys.stdin:
    result = CliRunner().invoke(cli, line.rstrip("\\n").split("\\t"))
    print(result.exit_code, "unknown key" in result.output)
"""


def accepted_by(source, setups, name):
    """Runs each set-up with the code in `source`, into its folder `name`. To ignore a key is not to accept it."""
    commands = ["\t".join(["run", str(each.folder), "-o", str(each.folder / name), *each.options]) for each in setups]
    done = subprocess.run(
        [sys.executable, "-P", "-c", RUN_EACH],
        input="\n".join(commands),
        env=os.environ | {"PYTHONPATH": str(source)},
        capture_output=True,
        text=True,
        check=True,
    )
    return [line in ("0 False", "3 False") for line in done.stdout.splitlines()]


def is_corrected(release, setup, run):
    """In 995a57a, the sub-pool of a product that a later run lacks kept the files' rate, whatever was set."""
    has_dung = [each.keys["AddTypeFile"] == "products-2.dat" for each in setup.lineage(run)]
    carries_dung = any(before and not now for now, before in pairwise(has_dung))
    return release == "995a57a" and carries_dung and bool(setup.settings)


def differing_columns(setup, runs, release):
    """The columns of the detail tables that differ by more than their printed digits."""
    found = []
    for run in runs:
        then, now = (table(setup.folder / name / run.name / "details.txt") for name in (release, "today"))
        for column, values in then.items():
            has_carbon = then[column.partition(".")[0]] > 1e-6  # Else an isotope value is noise.
            if not np.allclose(now[column][has_carbon], values[has_carbon], rtol=1e-8, atol=1e-7):
                found.append(f"{run.name}:{column}")
    return found


def compare(release, setups, accepted_today, scratch):
    accepted_then, outcomes = accepted_by(unpacked(release, scratch / release), setups, release), Counter()
    for setup, then, today in zip(setups, accepted_then, accepted_today, strict=True):
        uncorrected = [run for run in setup.runs if not is_corrected(release, setup, run)]
        if not then:
            outcomes["not accepted then"] += 1
        elif differences := differing_columns(setup, uncorrected, release) if today else ["refused today"]:
            print(f"{release}, seed {setup.folder.name}: {', '.join(differences[:5])}")
            outcomes["different"] += 1
        elif differing_columns(setup, setup.runs, release):
            outcomes["corrected, as documented"] += 1
        else:
            outcomes["the same"] += 1
    print(f"{release}: " + ", ".join(f"{number:,} {outcome}" for outcome, number in outcomes.most_common()))
    judge(f"set-ups that differ from {release}", outcomes["different"], at_most=0)


def main(count=2000, first=0):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        setups = [draw_setup(seed, scratch / "drawn" / str(seed)) for seed in range(first, first + count)]
        accepted_today = accepted_by(ROOT, setups, "today")
        for release in RELEASES:
            compare(release, setups, accepted_today, scratch)
    finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
