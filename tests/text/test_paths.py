"""Finding folders and files. Expected: the look-up rules of docs/files.md; 10 → 11 is one step of 0.9·10 + 2."""

import os

import pytest

from ctool_cli import InputError, load
from helpers import control, copy, ctool, one_pool, table, write


def legacy_tree(top, **run):
    model = one_pool(top / "Model")
    write(model / "Plot_A", initcond="TotalC 20\nA 1\n")
    folder = "\\c-tool-v1_1\\MODEL\\plot_a\\"
    return write(model, setup=control({"InputDirectory": folder, "OutputDirectory": folder} | run))


def first_stock(folder):
    return table(folder / "results.txt")["TotalC"][0]


def test_the_nearest_file_wins_and_parents_are_searched(tmp_path):
    one_pool(tmp_path, run={"InputDirectory": "a\\b"})
    write(tmp_path / "a", initcond="TotalC 20\nA 1\n", supply="1 1 P 5\n")
    write(tmp_path / "a/b", initcond="TotalC 30\nA 1\n")
    assert load(tmp_path).simulate()["A"][:2].tolist() == [30, 32]


@pytest.mark.parametrize("top", ["c-tool-v1_1", "renamed æøå"])
@pytest.mark.parametrize("drive", ["", "Q:"])
def test_a_legacy_tree_runs_wherever_it_is(top, drive, tmp_path):
    model = legacy_tree(tmp_path / top, InputDirectory=drive + "\\c-tool-v1_1\\MODEL\\plot_a\\")
    ctool("run", model / "setup.dat")
    assert first_stock(model / "Plot_A") == 20


def test_a_new_output_folder_follows_the_anchor(tmp_path):
    ctool(legacy_tree(tmp_path / "x", OutputDirectory="\\c-tool-v1_1\\Results\\one\\"))
    assert first_stock(tmp_path / "x/Results/one") == 20


def test_a_batch_files_stale_argument_is_found(tmp_path, monkeypatch):
    monkeypatch.chdir(legacy_tree(tmp_path / "x"))
    ctool("\\c-tool-v1_1\\Model\\")
    assert first_stock(tmp_path / "x/Model/Plot_A") == 20


def test_a_copy_that_points_at_its_original_is_warned_of(tmp_path):
    legacy_tree(tmp_path).rename(tmp_path / "Copy")
    legacy_tree(tmp_path)
    assert "If this is a copy" in ctool("check", tmp_path / "Copy")


def test_a_missing_folder_lists_what_was_tried(tmp_path):
    with pytest.raises(InputError, match=r"line 2: InputDirectory .* Tried it as it is, and old/gone, gone below"):
        load(legacy_tree(tmp_path, InputDirectory="\\old\\gone"))


@pytest.mark.parametrize(
    "written",
    ["min mark/å 1.dat", '"min mark\\å 1.dat" x', "MIN MARK\\Å 1.DAT  /a comment", "plain.dat some words", "{}"],
)
def test_file_names(written, tmp_path):
    (tmp_path / "min mark").mkdir()
    for name in ("min mark/å 1.dat", "plain.dat"):
        (tmp_path / name).write_text("1 1 P 7\n", encoding="utf-8")
    one_pool(tmp_path, run={"SupplyFile": written.format(tmp_path / "plain.dat")})
    assert load(tmp_path).simulate()["A"][1] == 16


def test_two_files_that_differ_in_case_alone_are_ambiguous(tmp_path):
    one_pool(tmp_path, run={"SupplyFile": "SUPPLY.dat"}, Supply="1 1 P 3\n")
    if (tmp_path / "SUPPLY.dat").exists():
        pytest.skip("this file system ignores letter case")
    assert "ambiguous" in ctool(tmp_path, status=1)


def test_output_option_gives_each_run_a_folder_of_its_name(tmp_path):
    one_pool(tmp_path, setup=control({}, {"OutputDirectory": "b/out"}, {"Name": "my run", "OutputDirectory": "c"}))
    ctool("run", tmp_path, "-o", tmp_path / "all")
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == ["my run", "out", "out-2"]
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("folder", ["", "Plot_A"])
def test_a_copy_whose_absolute_paths_still_exist_is_warned_of(folder, tmp_path):
    original = tmp_path / "one" / "Model"
    legacy_tree(original.parent, InputDirectory=original / folder, OutputDirectory=original / folder)
    assert "Warning" not in ctool("check", original)
    assert "If this is a copy" in ctool("check", copy(original, tmp_path / "two" / "Copy"))


@pytest.mark.parametrize("keys", [{"Name": "aux.1"}, {"DetailFile": "det:ails.txt"}, {"OutputDirectory": "out/NUL.x"}])
def test_names_that_windows_takes_for_something_else(keys, tmp_path):
    """They are refused on Windows. Elsewhere they work, and stored set-ups may have them."""
    output = ctool("check", one_pool(tmp_path, run=keys), status=int(os.name == "nt"))
    assert "could not name a folder or file on Windows" in output
