"""`ctool example`."""

from pathlib import Path

import click

from .._errors import Where, shown
from .._names import Names
from .._resources import bundled
from . import console

_GENERATED = (
    "results.txt",
    "results-end.txt",
    "details.*",
    "initstat.txt",
    "endstate.txt",
    "factors.txt",
    "*.png",
    "*.parquet",
    "*.xls",
    "*.out",
)
_EXECUTABLE = 0o755


def _is_generated(path: Path) -> bool:
    """Whether a file, by its path within an example, is one that a run in a checkout may have left there."""
    return "out" in path.parts or any(path.match(pattern) for pattern in _GENERATED)


def _copy(source: Path, folder: Path) -> None:
    """Copy an example's own files into the `folder`. Raises if one of them is there already."""
    from .._text.output import Transaction, refuse_existing

    all_files = (path.relative_to(source) for path in sorted(source.rglob("*")) if path.is_file())
    files = [path for path in all_files if not _is_generated(path)]
    refuse_existing((folder / path for path in files), "Copy the example to another folder.")
    with Transaction() as transaction:
        for path in files:
            with transaction.path(folder / path) as staged:
                staged.write_bytes((source / path).read_bytes())
                if path.suffix == ".sh":
                    staged.chmod(_EXECUTABLE)


def _title(example: Path) -> str:
    """The first line of an example's README.txt."""
    return (example / "README.txt").read_text(encoding="utf-8").splitlines()[0]


@click.command("example", short_help="List the examples, or copy one.")
@click.argument("name", required=False)
@click.argument("folder", required=False, type=console.PATH, metavar="[DIR]")
def command(name: str | None, folder: Path | None) -> None:
    """Copy the example NAME into DIR, by default ./NAME. Without NAME, list the examples."""
    readmes = sorted(bundled("examples").glob("*/README.txt"))
    examples = {readme.parent.name: readme.parent for readme in readmes}
    if name is None:
        console.print_table([(example.name, _title(example)) for example in examples.values()])
        click.echo("\nCopy one with: ctool example NAME [DIR]")
        return
    source = examples[Names("example", examples).require(name, Where("ctool example"))]
    folder = folder or Path(source.name)
    _copy(source, folder)
    use = f" Run it with: ctool run {console.typed(folder)}" if (source / "setup.dat").exists() else ""
    click.echo(f"Copied {source.name} to {shown(folder)}. Its README.txt says more.{use}")
