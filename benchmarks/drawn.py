"""Draws many set-ups, and sends each through every command: python benchmarks/drawn.py [COUNT [FIRST SEED]]

The test suite does the same for a few. A failing seed is printed with its cause, and its folder is kept.
"""

import multiprocessing
import os
import shutil
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

from common import ROOT, finish, judge

sys.path.insert(0, str(ROOT / "tests"))
os.environ |= {"CTOOL_TRACEBACK": "1", "OPENBLAS_NUM_THREADS": "1"}

from drawn.agreement import check_seed


def outcome_of(seed):
    warnings.simplefilter("error", RuntimeWarning)
    folder = Path(tempfile.mkdtemp(prefix=f"drawn-{seed}-"))
    try:
        is_accepted = check_seed(seed, folder)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        check = " > ".join(frame.name for frame in frames if frame.filename.endswith("agreement.py"))
        cause = " ".join(str(error).split())[:400]
        print(f"{folder}: {check}, in {frames[-1].name}: {type(error).__name__}: {cause}", flush=True)
        return "failed"
    shutil.rmtree(folder)
    return "agreed" if is_accepted else "refused"


def main(count=2000, first=0):
    with multiprocessing.get_context("spawn").Pool() as pool:
        outcomes = Counter(pool.imap_unordered(outcome_of, range(first, first + count)))
    print(", ".join(f"{number:,} {outcome}" for outcome, number in outcomes.most_common()))
    judge("set-ups that crashed or disagreed", outcomes["failed"], at_most=0)
    finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
