"""What the benchmarks share: timing whole processes, and judging ratios against their targets."""

import io
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "reference"
CTOOL = str(Path(sys.executable).with_name("ctool"))
_missed = []


def measure(*command, one_core=False, quiet=False):
    """Seconds, and the peak memory in MB of the largest process. Needs Linux."""
    pin = (lambda: os.sched_setaffinity(0, {0})) if one_core else None
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    process = subprocess.Popen(
        [str(part) for part in command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL if quiet else None,
        preexec_fn=pin,
        env=environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def unpacked(commit, folder):
    """The project as it was in a commit."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def judge(title, value, at_least=None, at_most=None):
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    target = " and ".join(
        f"{sign} {bound:g}" for sign, bound in ((">=", at_least), ("<=", at_most)) if bound is not None
    )
    print(f"{'ok  ' if met else 'MISS'} {title}: {value:.4g} (target {target})")
    if not met:
        _missed.append(title)


def finish():
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    sys.exit(1 if _missed else 0)


def run_benchmark(main, child):
    """Run `main(scratch folder)` and give the verdict; or `child(folder)`, if `main` has started the script again.

    `child` is a step that needs a process of its own, to keep its memory or its imports apart.
    """
    if len(sys.argv) > 1:
        child(Path(sys.argv[1]))
        return
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    finish()
