"""Sibling C-TOOL 2.3 folders whose absolute Windows paths no longer exist, in one command."""

import shutil
import statistics
import tempfile
from pathlib import Path

from common import CTOOL, ROOT, finish, judge, measure

SCENARIO = ROOT / "tests/reference/v2.3/manure-radiocarbon"
FILES = ("input.txt", "data.txt", "temperature.txt")


def make(parent, count):
    folders = [parent / f"site{number}" for number in range(count)]
    for folder in folders:
        folder.mkdir(parents=True)
        for name in (*FILES, "mode.txt"):
            shutil.copyfile(SCENARIO / name, folder / name)
        old = f"E:\\Users\\someone\\work\\soil\\study\\runs\\{folder.name}\\"
        (folder / "runsenarios.txt").write_text(
            "".join(f"path\t{old}{name}\n" for name in (*FILES, "")), encoding="utf-8"
        )
    return folders


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sets = {count: make(Path(scratch, str(count)), count) for count in (1, 250, 1000)}
        times = {count: [] for count in sets}
        for count in [1, 1, 250, 1, 1, 1000] * 5:
            times[count].append(measure(CTOOL, "run", *sets[count], quiet=True)[0])
        seconds = {count: statistics.median(each) for count, each in times.items()}
        for count, median in seconds.items():
            print(f"{count:,} folder(s) of 20 years: {median:.2f} s (median, alternating)")
    judge("1,000 folders, in single-folder commands", seconds[1000] / seconds[1], at_most=40)
    judge("time for four times the folders", seconds[1000] / seconds[250], at_most=4.4)
    finish()
