"""What a batch does about other batches, faults, locks, full disks and odd places."""

import errno
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ctool_cli._batch import chunk, completion, executors, scratch
from ctool_cli._text import claims, locks
from helpers import control, ctool, edit, one_pool, rows, snapshot, write

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals, links or names")
BATCH = ("batch", "--fields", "fields.csv", "--rows", "final", "--workers", 1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(one_pool(tmp_path, fields_csv="field,area\n" + "".join(f"f{i},1\n" for i in range(6))))
    monkeypatch.setattr(locks, "_PAUSES", (0, 0))
    return tmp_path


def during_the_work(monkeypatch, action):
    """Calls `action(number)` before each chunk."""
    monkeypatch.setattr(completion, "run_chunk", lambda job, number: (action(number), chunk.run_chunk(job, number))[1])


def hold(monkeypatch, name):
    """As Excel does on Windows."""
    plain_open = Path.open

    def refusing(path, mode="r", *more, **named):
        if path.name == name and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain_open(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", refusing)


@pytest.mark.parametrize("output", ["out", "out.csv"])
def test_a_second_batch_is_refused(output, folder, monkeypatch):
    said, command = [], [sys.executable, "-m", "ctool_cli", *map(str, BATCH), "-o", output, "--restart"]
    during_the_work(monkeypatch, lambda _: said.append(subprocess.run(command, capture_output=True, text=True)))
    ctool(*BATCH, "-o", output)
    assert (said[0].returncode, "another batch is writing" in said[0].stderr) == (1, True)
    assert [path.name for path in folder.glob("*out*")] == [output]


def test_a_field_without_supply_under_auto_is_found_beforehand(case, monkeypatch):
    case("batch/late-fault-drops-parts")
    during_the_work(monkeypatch, lambda _: pytest.fail("the work began"))
    said = ctool(*BATCH, "--run", "spin-up", "--supply", "supply.csv", "-o", "out", status=1)
    assert "there is none for 1 field" in said


def test_finished_chunks_outlive_a_late_fault_and_its_correction(folder, monkeypatch):
    """The unscaled product alone holds 10, so no scale gives a stock of 9."""
    products = "".join(
        f"[OrganicProduct({i})]\nName {name}\nScaled {scaled}\nPool(0) A\nFraction(0) 1\n"
        for i, (name, scaled) in enumerate(["PY", "MN"])
    )
    setup = control({"SupplyScale": "auto", "MaxIterations": 10**5})
    write(
        folder,
        setup=setup,
        addtypes=products,
        supply="1 1 P 2\n1 1 M 1\n",
        fields_csv="field,TotalC\na,30\nb,31\nc,9\n",
    )
    assert "2 finished chunks stay" in ctool(*BATCH, "-o", "out", "--chunk-size", 1, status=1)
    write(folder, fields_csv="field,TotalC\na,30\nb,32\nc,29\n")
    assert "1 of 3 chunks are done" in ctool(*BATCH, "-o", "out", "--chunk-size", 1)
    assert list(pd.read_parquet(folder / "out").TotalC) == pytest.approx([30, 32, 29])


def test_another_chunk_size_is_not_ignored(folder, monkeypatch):
    with monkeypatch.context() as patch:
        during_the_work(patch, lambda number: number and signal.default_int_handler(signal.SIGINT, None))
        ctool(*BATCH, "-o", "out", "--chunk-size", 2, status=1)
    assert "--chunk-size (it was 2)" in ctool(*BATCH, "-o", "out", "--chunk-size", 1, status=1)
    assert "1 of 3 chunks are done" in ctool(*BATCH, "-o", "out")


def test_a_full_disk_leaves_nothing(folder, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = snapshot(write(folder, climate_csv="climate,month,temperature\nx,1,5\n"))
    monkeypatch.setattr(scratch, "append", no_room)
    assert "Free some space" in ctool(*BATCH, "--climate", "climate.csv", "-o", "out.parquet", status=1)
    assert snapshot(folder) == before


@posix_only
@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_nothing_stays_after_a_death(name, folder):
    write(folder, many_csv="field\n" + "".join(f"f{i}\n" for i in range(5000)))
    options = ["batch", "--fields", "many.csv", "--chunk-size", "1", "--workers", "1", "-o", "out.csv"]
    start = "import signal, ctool_cli._cli as c; signal.signal(signal.SIGHUP, signal.SIG_DFL); c.main()"
    with subprocess.Popen([sys.executable, "-c", start, *options], stderr=subprocess.DEVNULL) as process:
        while not any(folder.glob(".out.csv.*.new")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
    assert any(folder.glob(".out*")) == (name == "SIGKILL")
    ctool(*BATCH, "-o", "out.csv")
    assert not any(folder.glob(".out*"))


@posix_only
def test_a_linked_folder_is_followed(folder):
    ctool(*BATCH, "-o", "disk")
    (folder / "out").symlink_to("disk")
    ctool(*BATCH, "-o", "out", "--set", "TotalC=20")
    assert (folder / "out").is_symlink()
    assert list(pd.read_parquet(folder / "disk").TotalC) == pytest.approx([20] * 6)


def test_the_current_folder_as_output_with_the_systems_own_files(folder, monkeypatch):
    (folder / "here").mkdir()
    monkeypatch.chdir(folder / "here")
    for name in ("desktop.ini", "._part-000000.parquet"):
        Path(name).touch()
    for size in (2, 6):
        ctool("batch", "..", "--fields", "../fields.csv", "-o", ".", "--chunk-size", size, "--workers", 1)
    assert {path.name for path in Path().iterdir()} == {
        "desktop.ini",
        "._part-000000.parquet",
        "part-000000.parquet",
        "_ctool-batch.json",
    }


@posix_only
def test_a_colon_in_a_path(folder):
    ctool(*BATCH, "-o", "at-01:20/out.parquet", "--totals", "at-01:20/totals.parquet")
    assert len(pd.read_parquet(folder / "at-01:20/out.parquet")) == 6
    pq.write_table(pa.table({"field": ["a"]}), folder / "at-01:20/fields.parquet")
    ctool("batch", "--fields", "at-01:20/fields.parquet", "-o", "at-01:20/parts")


def test_a_held_file_is_noticed_before_the_work(folder, monkeypatch):
    write(folder, totals_csv="earlier")
    hold(monkeypatch, "totals.csv")
    during_the_work(monkeypatch, lambda _: pytest.fail("the work began"))
    assert "open in Excel" in ctool(*BATCH, "-o", "out", "--totals", "totals.csv", status=1)


def test_a_file_opened_during_the_work_costs_nothing(folder, monkeypatch):
    write(folder, out_csv="earlier")
    during_the_work(monkeypatch, lambda _: hold(monkeypatch, "out.csv"))
    assert "The new results are kept as out-new-" in ctool(*BATCH, "-o", "out.csv", status=1)
    assert (folder / "out.csv").read_bytes() == b"earlier"
    assert len(rows(next(folder.glob("out-new-*.csv")))) == 6


def test_held_totals_leave_the_earlier_folder_as_it_is(folder, monkeypatch):
    options = (*BATCH, "-o", "out", "--totals", "totals.csv")
    ctool(*options)
    before = snapshot(folder / "out")
    with monkeypatch.context() as patch:
        during_the_work(patch, lambda _: hold(patch, "totals.csv"))
        assert "Earlier results are unchanged" in ctool(*options, "--set", "TotalC=20", status=1)
    assert snapshot(folder / "out") == before
    assert "1 of 1 chunk are done" in ctool(*options, "--set", "TotalC=20")


def test_a_short_lock_is_waited_out(folder, monkeypatch):
    replace, refused = Path.replace, set()

    def scanned(source, target):
        if source not in refused:
            refused.add(source)
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", scanned)
    ctool(*BATCH, "-o", "parts")
    ctool("run")
    assert (folder / "out" / "results.txt").exists()


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (pa.array([12345678901.0]), "12345678901"),
        (pa.array([uuid.UUID(int=5).bytes], pa.uuid()), "00000000-0000-0000-0000-000000000005"),
    ],
)
def test_identifiers_that_are_not_text(column, name, folder):
    pq.write_table(pa.table({"field": column}), folder / "ids.parquet")
    ctool("batch", "--fields", "ids.parquet", "-o", "out.csv")
    assert rows(folder / "out.csv")[0]["field"] == name


def test_a_package_that_cannot_be_loaded(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "ctool_cli._batch.request", None)
    assert "cannot be loaded" in ctool(*BATCH, "-o", "out.csv", status=1)


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as started:
        yield started


def test_a_cluster_without_workers(folder, cluster, monkeypatch):
    monkeypatch.setattr(executors, "_FIRST_WORKER_SECONDS", 1)
    said = ctool(*BATCH[:-2], "-o", "out", "--scheduler", cluster.scheduler_address, status=1)
    assert said.count("the cluster has no workers") == 2


def test_a_worker_with_another_version(folder, cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setattr("ctool_cli.__version__", "99")
    said = ctool(*BATCH[:-2], "-o", "out", "--scheduler", cluster.scheduler_address, status=1)
    assert "Install the same version on every machine" in said
    assert not (folder / "out").exists()


@pytest.fixture
def without_flock(monkeypatch):
    """As Lustre when it is mounted without locks."""

    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_flock)
    monkeypatch.setattr(claims, "_BEAT_SECONDS", 0.1)


@posix_only
@pytest.mark.usefixtures("without_flock")
def test_the_lock_of_a_batch_that_was_killed_on_another_machine_lapses(folder):
    (folder / ".out.lock").write_text("other-node, process 17, 0a0b0c0d\n41\n", encoding="utf-8")
    assert ".out.lock is taken. Watching it" in ctool(*BATCH, "-o", "out")
    assert [path.name for path in folder.glob("*out*")] == ["out"]
    assert len(pd.read_parquet(folder / "out")) == 6


@posix_only
@pytest.mark.usefixtures("without_flock")
def test_a_living_batch_keeps_its_output_without_flock(folder):
    with claims.claim(folder / ".out.lock", folder / "out", "batch", print):
        said = ctool(*BATCH, "-o", "out", "--restart", status=1)
    assert "another batch is writing out, and holds .out.lock" in said
    assert list(folder.glob("*out*")) == []


def test_chunks_of_a_release_with_other_numbers_are_done_again(case, monkeypatch):
    """ctool 0.1.0 gave a saved sub-pool another rate."""
    folder = case("keeping/carried-sub-pool-crashes")
    ctool("run")
    later = {"StructureFile": "model.dat", "AddTypeFile": "plantonly.dat", "ConditionFile": "init.dat"}
    later |= {"SupplyFile": "none.dat", "StartFrom": "out/manured/endstate.txt"}
    write(folder, setup=control(later), fields_csv="field\na\nb\n")
    with monkeypatch.context() as patch:
        during_the_work(patch, lambda number: number and signal.default_int_handler(signal.SIGINT, None))
        ctool(*BATCH, "-o", "parts", "--chunk-size", 1, status=1)
    edit(folder / "parts.partial/manifest.json", '"inputs": {', '"inputs": {"the version of ctool": "0.1.0",')
    said = ctool(*BATCH, "-o", "parts")
    assert "Its chunks are done again" in said
    assert "Resuming" not in said


@posix_only
@pytest.mark.usefixtures("without_flock")
def test_a_process_whose_lock_was_taken_over_stops(folder):
    lock = folder / ".out.lock"
    with pytest.raises(KeyboardInterrupt), claims.claim(lock, folder / "out", "batch", print):
        lock.write_text("other-node, process 17, 0a0b0c0d\n", encoding="utf-8")
        for _ in range(200):
            time.sleep(0.05)
    assert lock.read_text(encoding="utf-8").startswith("other-node")
