"""The folder `OUT.partial`, in which a batch is made, and from which an interrupted one resumes.

manifest.json    what the inputs were
parts/           the finished parts, which become OUT
done/            the summary of each finished chunk
scratch-*/       the tables, cut into chunks
faulty           is there if a fault in a table stopped the batch, so that the tables may change

A folder that cannot be renamed, such as the current one or a mount point, has this inside itself.
"""

import json
import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from .._errors import CtoolError, shown
from .._frozen import frozen
from .._text.output import move
from .._text.ownership import is_systems_file
from .._version import __version__
from .chunk import Summary

FORMAT = 1
"""Any release resumes a batch of its own format. Raise it when the parts or summaries get another form."""
MANIFEST = "manifest.json"
FAULTY = "faulty"
_MARKER = "_ctool-batch.json"  # Readers of Parquet folders pass over names that begin with an underscore or a dot.
_OUTPUT_NAME = re.compile(rf"part-[0-9]+\.parquet|{re.escape(_MARKER)}")
_WORK_INSIDE = re.compile(r"\.+ctool\.(partial|lock)")


def names_in(folder: Path) -> list[str]:
    """The names in a folder, but for what operating systems put there and a batch's own workspace and lock."""
    names = (path.name for path in folder.iterdir())
    return [name for name in names if not is_systems_file(name) and not _WORK_INSIDE.fullmatch(name)]


def has_parts(root: Path) -> bool:
    """Whether the workspace in `root` has any finished part."""
    return any((root / "parts").glob("part-*"))


def check_replaceable(output: Path) -> None:
    """Raise unless `output` is absent, is an empty folder, or holds an earlier batch and nothing else."""
    if not output.exists():
        return
    names = names_in(output) if output.is_dir() else [output.name]
    is_an_earlier_batch = _MARKER in names and all(map(_OUTPUT_NAME.fullmatch, names))
    if names and not is_an_earlier_batch:
        raise CtoolError(f"{shown(output)} exists, and is not just the output of a batch. Choose another name for -o.")


def _move_all_or_none(moves: Sequence[tuple[Path, Path]]) -> None:
    """Move each source to its target, in order. If one move fails, those before it are undone."""
    for count, (source, target) in enumerate(moves):
        try:
            move(source, target)
        except OSError:
            for old, new in reversed(moves[:count]):
                move(new, old)
            raise


@frozen
class Workspace:
    """The folder in which a batch is made, with what its manifest records."""

    root: Path
    scratch: Path  # This attempt's own folder within the root.
    chunk_size: int
    inputs: Mapping[str, str]  # The options, and the checksums of the files.
    tables_changed: bool  # Whether a table was corrected after a fault had stopped the batch.
    begun_by: str  # The version of ctool that made the finished chunks.

    @property
    def parts(self) -> Path:
        return self.root / "parts"

    @property
    def summaries(self) -> Path:
        return self.root / "done"

    def make_folders(self, is_new: bool) -> None:
        """Make what is missing, and remove the scratch folders of earlier attempts. A new batch gets its manifest."""
        for stale in self.root.glob("scratch-*"):
            shutil.rmtree(stale, ignore_errors=True)
        self.scratch.mkdir(parents=True)
        if is_new:
            self.write_manifest()
        self.parts.mkdir(exist_ok=True)
        self.summaries.mkdir(exist_ok=True)

    def _write_json(self, path: Path, content: object) -> None:
        """Write a file so that it appears whole or not at all."""
        staged = self.scratch / "staged"
        staged.write_text(json.dumps(content, indent=1), encoding="utf-8")
        move(staged, path)

    def write_manifest(self) -> None:
        """Record the present inputs. From then on the batch resumes with these alone."""
        manifest = {"format": FORMAT, "version": __version__, "chunk_size": self.chunk_size, "inputs": self.inputs}
        self._write_json(self.root / MANIFEST, manifest)
        (self.root / FAULTY).unlink(missing_ok=True)

    def mark_faulty(self) -> None:
        """Record that a fault in a table stopped the batch, so that it may resume with corrected tables."""
        (self.root / FAULTY).touch()

    def keep(self, chunk: int, summary: Summary) -> None:
        """Record a chunk as finished."""
        self._write_json(self.summaries / f"{chunk}.json", summary)

    def forget_all_but(self, chunks: Collection[int]) -> None:
        """Remove the summaries and parts of all other chunks."""
        for path in [*self.summaries.glob("[0-9]*.json"), *self.parts.glob("part-*")]:
            chunk = int(path.stem.removeprefix("part-"))
            if chunk not in chunks:
                path.unlink()

    def finished(self) -> dict[int, Summary]:
        """The summary of each chunk that is recorded as finished."""
        summaries = {}
        for path in self.summaries.glob("*.json"):
            with suppress(ValueError):  # Cut short by a power failure, so the chunk is done again.
                summaries[int(path.stem)] = json.loads(path.read_text(encoding="utf-8"))
        return summaries

    def publish(self, output: Path) -> None:
        """Put the parts in the place of `output`. What was there goes to the scratch folder, to be removed with it."""
        output = output.resolve()
        discarded = self.scratch / "earlier"
        check_replaceable(output)
        shutil.copyfile(self.root / MANIFEST, self.parts / _MARKER)
        is_inside_the_output = self.root.parent == output
        if is_inside_the_output:
            discarded.mkdir()
            moves = [(output / name, discarded / name) for name in names_in(output)]
            moves += [(self.parts / name, output / name) for name in names_in(self.parts)]
        elif output.exists():
            moves = [(output, discarded), (self.parts, output)]
        else:
            moves = [(self.parts, output)]
        _move_all_or_none(moves)
