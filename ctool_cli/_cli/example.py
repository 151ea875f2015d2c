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


def _files(folder: Path) -> list[Path]:
    """Without what a run in a checkout may have left there."""
    found = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return [path for path in found if "out" not in path.parts and not any(map(path.match, _GENERATED))]


@click.command("example", short_help="List the examples, or copy one.")
@click.argument("name", required=False)
@click.argument("folder", required=False, type=console.PATH, metavar="[DIR]")
def command(name: str | None, folder: Path | None) -> None:
    """Copy the example NAME into DIR, by default ./NAME. Without NAME, list the examples."""
    from .._text.output import Transaction, refuse_existing

    examples = {path.parent.name: path for path in sorted(bundled("examples").glob("*/README.txt"))}
    if name is None:
        console.print_table([(key, path.read_text(encoding="utf-8").splitlines()[0]) for key, path in examples.items()])
        click.echo("\nCopy one with: ctool example NAME [DIR]")
        return
    source = examples[Names("example", examples).require(name, Where("ctool example"))].parent
    folder = folder or Path(source.name)
    files = _files(source)
    refuse_existing((folder / path for path in files), "Copy the example to another folder.")
    with Transaction() as transaction:
        for path in files:
            with transaction.path(folder / path) as staged:
                staged.write_bytes((source / path).read_bytes())
                if path.suffix == ".sh":
                    staged.chmod(0o755)
    use = f" Run it with: ctool run {console.typed(folder)}" if (source / "setup.dat").exists() else ""
    click.echo(f"Copied {source.name} to {shown(folder)}. Its README.txt says more.{use}")
