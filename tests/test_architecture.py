"""The import direction. Expected: the table in docs/architecture.md."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter

import pytest

import ctool_cli
from helpers import EXAMPLES, ROOT

PACKAGE = ROOT / "ctool_cli"
BASE = {"_arrays", "_errors", "_frozen", "_limits", "_names", "_resources", "_calendar", "_patterns", "_version"}
BASE |= {"_palette"}
CORE = {"_engine", "_model", "_text", "_setups"}
ALLOWED = {
    "_engine": set(),
    "_model": {"_engine"},
    "_text": set(),
    **dict.fromkeys(("_setups", "_running", "_legacy", "_field"), CORE),
    **dict.fromkeys(("_batch", "_fit"), CORE | {"_field"}),
    "_study": CORE | {"_field", "_batch"},
    "_analysis": CORE | {"_running", "_fit"},
    "_api": CORE | {"_running", "_study", "_analysis"},
    "_plot": CORE | {"_running", "_legacy", "_fit", "_analysis"},
    "_file_kinds": CORE | {"_field", "_study"},
    "_other_programs": CORE | {"_legacy", "_plot"},
}
OPTIONAL = {"numba", "scipy", "matplotlib", "pyarrow", "emcee", "arviz_stats", "distributed", "pandas", "h5netcdf"}
OPTIONAL |= {"python_calamine", "xlrd", "xlsxwriter", "jinja2", "orjson", "filelock"}


def imports(path):
    """Top-level names: ours from relative imports, others' from absolute ones."""
    depth = len(path.relative_to(PACKAGE).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            yield from [node.module.partition(".")[0]] if node.module else (alias.name for alias in node.names)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("print", "eval", "exec"):
            yield node.func.id


@pytest.mark.parametrize("layer", ALLOWED)
def test_layer(layer):
    paths = [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]
    found = {name for path in paths for name in imports(path)}
    assert paths and {name for name in found if name.startswith("_")} <= BASE | ALLOWED[layer] | {layer}
    assert not found & {"click", "print", "eval", "exec"}


def modules_imported_by(path):
    """Our own, as paths. Those that a function imports count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            yield from (each.with_suffix(".py") for each in (source, *(source / alias.name for alias in node.names)))


def test_no_import_cycle():
    graph = {path: set(modules_imported_by(path)) for path in PACKAGE.rglob("*.py")}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()


def loaded_by(code):
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    return set(done.stdout.split())


def test_the_engine_loads_nothing_above_it():
    loaded = loaded_by("import ctool_cli._engine.steady")
    assert not loaded & (OPTIONAL | {"click", "configobj", "ctool_cli._text", "ctool_cli._model", "ctool_cli._cli"})


def test_run_loads_no_optional_package_and_help_not_even_numpy(tmp_path):
    command = "from ctool_cli._cli import cli; cli({!r}, standalone_mode=False)".format
    assert not loaded_by(command(["run", str(EXAMPLES / "SpinUp"), "-o", str(tmp_path)])) & OPTIONAL
    assert "numpy" not in loaded_by(command(["--help"]))


def test_the_public_surface():
    assert ctool_cli.__all__ == ["CtoolError", "InputError", "Result", "Setup", "StudyResult", "Table", "load", "study"]
    assert [path.name for path in PACKAGE.iterdir() if not path.name.startswith(("_", "."))] == ["py.typed"]
    public = [name for name in dir(ctool_cli.Setup) if not name.startswith("_")]
    assert public == ["ages", "ensemble", "parameters", "runs", "sensitivity", "simulate", "warnings", "with_values"]


@pytest.mark.parametrize("name", ["C-TOOL-2014.dat", "addtypes.dat"])
@pytest.mark.parametrize("example", ["SpinUp", "Region"])
def test_the_copies_of_the_2014_model_are_equal(example, name):
    assert (EXAMPLES / example / name).read_bytes() == (EXAMPLES / "C-TOOL-2014" / name).read_bytes()


def test_each_class_has_a_name_of_its_own():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
