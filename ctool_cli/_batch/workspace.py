"""The folder `OUT.partial`, in which a batch is made, and from which an interrupted one resumes.

manifest.json    what the inputs were
parts/           the finished parts, which become OUT
done/            the summary of each finished chunk
scratch-*/       the tables, cut into chunks
faulty           is there if a fault in a table stopped the batch, so that the tables may change

A folder that cannot be renamed, such as the current one or a mount point, has this inside itself.
"""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .._errors import CtoolError, shown
from .._frozen import frozen
from .._text.claims import claim
from .._text.output import move, uninterrupted, write_error
from .._text.ownership import is_systems_file
from .._version import __version__
from .chunk import Summary
from .request import BatchRequest

FORMAT = 1
"""Any release resumes a batch of its own format. Raise it when the parts or summaries get another form."""
_VERSION_AS_INPUT = "the version of ctool"  # In the manifests of ctool 0.1.0.
_MANIFEST = "manifest.json"
_FAULTY = "faulty"
_MARKER = "_ctool-batch.json"  # Readers of Parquet folders pass over names that begin with an underscore or a dot.
_INSIDE = ".ctool"
_OURS = re.compile(rf"part-[0-9]+\.parquet|{re.escape(_MARKER)}")
_WORK_INSIDE = re.compile(r"\.+ctool\.(partial|lock)")


def _names_in(folder: Path) -> list[str]:
    """Without what operating systems put there, and without a batch's own workspace and lock."""
    names = (path.name for path in folder.iterdir())
    return [name for name in names if not is_systems_file(name) and not _WORK_INSIDE.fullmatch(name)]


@frozen
class Workspace:
    root: Path
    scratch: Path
    chunk_size: int
    inputs: Mapping[str, str]
    tables_changed: bool  # Since a fault stopped the batch.
    begun_by: str  # The version of ctool that made the finished chunks.

    @property
    def parts(self) -> Path:
        return self.root / "parts"

    def _write(self, path: Path, content: object) -> None:
        staged = self.scratch / "staged"
        staged.write_text(json.dumps(content, indent=1), encoding="utf-8")
        move(staged, path)

    def write_manifest(self) -> None:
        manifest = {"format": FORMAT, "version": __version__, "chunk_size": self.chunk_size, "inputs": self.inputs}
        self._write(self.root / _MANIFEST, manifest)
        (self.root / _FAULTY).unlink(missing_ok=True)

    def mark_faulty(self) -> None:
        (self.root / _FAULTY).touch()

    def keep(self, chunk: int, summary: Summary) -> None:
        self._write(self.root / "done" / f"{chunk}.json", summary)

    def forget_all_but(self, chunks: Mapping[int, Summary]) -> None:
        for path in [*(self.root / "done").glob("[0-9]*.json"), *self.parts.glob("part-*")]:
            if int(path.stem.removeprefix("part-")) not in chunks:
                path.unlink()

    def finished(self) -> dict[int, Summary]:
        found = {}
        for path in (self.root / "done").glob("*.json"):
            with suppress(ValueError):  # Cut short by a power failure, so the chunk is done again.
                found[int(path.stem)] = json.loads(path.read_text(encoding="utf-8"))
        return found

    def publish(self, output: Path) -> None:
        """Put the parts in the place of `output`."""
        output, earlier = output.resolve(), self.scratch / "earlier"
        check_replaceable(output)
        shutil.copyfile(self.root / _MANIFEST, self.parts / _MARKER)
        moves = [(output, earlier)] * output.exists() + [(self.parts, output)]
        if self.root.parent == output:
            earlier.mkdir()
            moves = [(output / name, earlier / name) for name in _names_in(output)]
            moves += [(self.parts / name, output / name) for name in _names_in(self.parts)]
        for count, (source, target) in enumerate(moves):
            try:
                move(source, target)
            except OSError:
                for old, new in reversed(moves[:count]):
                    move(new, old)
                raise


def check_replaceable(output: Path) -> None:
    """A folder is replaced only if it is empty, or holds an earlier batch and nothing else."""
    if not output.exists():
        return
    names = _names_in(output) if output.is_dir() else [output.name]
    if names and not (_MARKER in names and all(map(_OURS.fullmatch, names))):
        raise CtoolError(f"{shown(output)} exists, and is not just the output of a batch. Choose another name for -o.")


class _Earlier(NamedTuple):
    """What a batch takes over from an interrupted one. The fields are as in `Workspace`."""

    chunk_size: int
    tables_changed: bool
    begun_by: str


def _resumed(root: Path, inputs: Mapping[str, str], request: BatchRequest) -> _Earlier | None:
    """The interrupted batch in `root`. None if there is none to resume."""
    if not root.exists() or (root.is_dir() and all(name.startswith("scratch-") for name in _names_in(root))):
        return None
    try:
        manifest = json.loads((root / _MANIFEST).read_text(encoding="utf-8"))
        its_format = manifest["format"]
        before = dict(manifest["inputs"])
        size = int(manifest["chunk_size"])
    except (OSError, ValueError, KeyError, TypeError):
        raise CtoolError(
            f"{shown(root)} is in the way, and is not an interrupted batch. Move it, or choose another -o."
        ) from None
    if request.restart or not any((root / "parts").glob("part-*")):
        shutil.rmtree(root)
        return None
    if its_format != FORMAT:
        raise CtoolError(
            f"the interrupted batch in {shown(root)} has format {its_format}, and this ctool writes format {FORMAT}. "
            "Finish it with the release that began it, or discard it with --restart."
        )
    begun_by = before.pop(_VERSION_AS_INPUT, None) or manifest.get("version", "")
    changed = [key for key in {**before, **inputs} if before.get(key) != inputs.get(key)]
    changed += [f"--chunk-size (it was {size})"] * (request.chunk_size not in (None, size))
    if changed and not ((root / _FAULTY).exists() and request.tables.keys() >= set(changed)):
        raise CtoolError(
            f"cannot resume the interrupted batch in {shown(root)}, because these have changed: {', '.join(changed)}. "
            "Restore them, or discard it with --restart."
        )
    return _Earlier(size, bool(changed), begun_by)


@contextmanager
def _alone(place: Path, output: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Keeps other batches from the output, and removes the temporary files that a killed one left beside `place`."""
    place.parent.mkdir(parents=True, exist_ok=True)
    with claim(place.with_name(f".{place.name[:100]}.lock"), output, "batch", say):
        left = re.compile(rf"\.{re.escape(place.name[:100])}\.\w{{8}}\.(partial|new)")
        for stale in [each for each in place.parent.iterdir() if left.fullmatch(each.name)]:
            with suppress(OSError):
                shutil.rmtree(stale) if stale.is_dir() else stale.unlink()
        yield


def _place(output: Path, is_folder: bool) -> Path:
    """What the workspace and the lock are named after."""
    place = output.resolve()
    return place / _INSIDE if is_folder and (os.path.ismount(place) or place == Path.cwd().resolve()) else place


@contextmanager
def workspace(
    request: BatchRequest, inputs: Mapping[str, str], chunk_size: int, say: Callable[[str], None]
) -> Iterator[Workspace]:
    """It is removed at the end, unless the output is a folder, some chunks are finished, and the work was cut short."""
    outputs, resumable = [path for path in (request.output, request.totals) if path], request.part_format == "parquet"
    places = [_place(output, resumable and output is request.output) for output in outputs]
    try:
        with ExitStack() as locks:
            for place, output in zip(places, outputs, strict=True):
                locks.enter_context(_alone(place, output, say))
            place, resumed = places[0], None
            if resumable:
                root = place.with_name(place.name + ".partial")
                resumed = _resumed(root, inputs, request)
            else:
                root = Path(tempfile.mkdtemp(".partial", f".{place.name[:100]}.", place.parent))
                root.chmod(place.parent.stat().st_mode)
            earlier = resumed or _Earlier(request.chunk_size or chunk_size, False, __version__)
            scratch = root / f"scratch-{os.urandom(4).hex()}"
            space, keep = Workspace(root=root, scratch=scratch, inputs=dict(inputs), **earlier._asdict()), False
            try:
                for stale in root.glob("scratch-*"):
                    shutil.rmtree(stale, ignore_errors=True)
                space.scratch.mkdir(parents=True)
                if resumed is None:
                    space.write_manifest()
                for folder in (space.parts, root / "done"):
                    folder.mkdir(exist_ok=True)
                yield space
            except BaseException:
                keep = resumable and any(space.parts.glob("part-*"))
                raise
            finally:
                with uninterrupted():
                    shutil.rmtree(space.scratch if keep else root, ignore_errors=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error(outputs[0], error) from None
