"""The folder `OUT.partial`, in which a batch is made, and from which an interrupted one resumes.

manifest.json    what the inputs were
parts/           the finished parts, which become OUT
done/            the summary of each finished chunk
scratch-*/       the tables, cut into chunks
"""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from .._errors import CtoolError, InputError, shown
from .._frozen import frozen
from .._text.output import uninterrupted, write_error
from .chunk import Summary

FORMAT = 1
_MANIFEST = "manifest.json"
_MARKER = "_ctool-batch.json"  # Readers of Parquet folders pass over names that begin with an underscore.
_OURS = re.compile(rf"part-[0-9]+\.parquet|{re.escape(_MARKER)}|\.DS_Store|Thumbs\.db")


@frozen
class Workspace:
    root: Path
    scratch: Path
    chunk_size: int

    @property
    def parts(self) -> Path:
        return self.root / "parts"

    def keep(self, chunk: int, summary: Summary) -> None:
        staged = self.scratch / "summary"
        staged.write_text(json.dumps(summary), encoding="utf-8")
        staged.replace(self.root / "done" / f"{chunk}.json")

    def finished(self) -> dict[int, Summary]:
        found = {}
        for path in (self.root / "done").glob("*.json"):
            try:
                found[int(path.stem)] = json.loads(path.read_text(encoding="utf-8"))
            except ValueError:  # Cut short by a power failure, so the chunk is done again.
                continue
        return found

    def publish(self, output: Path) -> None:
        """Put the parts in the place of `output`."""
        check_replaceable(output)
        shutil.copyfile(self.root / _MANIFEST, self.parts / _MARKER)
        earlier = self.scratch / "earlier"
        with uninterrupted():
            if output.exists():
                output.replace(earlier)
            try:
                self.parts.replace(output)
            except OSError:
                if earlier.exists():
                    earlier.replace(output)
                raise


def check_replaceable(output: Path) -> None:
    """A folder is replaced only if it is empty, or holds an earlier batch and nothing else."""
    if not output.exists():
        return
    names = [path.name for path in output.iterdir()] if output.is_dir() else [output.name]
    if names and not (_MARKER in names and all(map(_OURS.fullmatch, names))):
        raise CtoolError(f"{shown(output)} exists, and is not just the output of a batch. Choose another name for -o.")


def _resumed_chunk_size(root: Path, inputs: Mapping[str, str], restart: bool) -> int | None:
    """That of the interrupted batch in `root`, or None if there is none to go on with."""
    if not root.exists() or (root.is_dir() and not any(root.iterdir())):
        return None
    try:
        manifest = json.loads((root / _MANIFEST).read_text(encoding="utf-8"))
        before, size = dict(manifest["inputs"]), int(manifest["chunk_size"])
    except (OSError, ValueError, KeyError, TypeError):
        raise CtoolError(
            f"{shown(root)} is in the way, and is not an interrupted batch. Move it, or choose another -o."
        ) from None
    if restart:
        shutil.rmtree(root)
        return None
    if changed := [key for key in {**before, **inputs} if before.get(key) != inputs.get(key)]:
        raise CtoolError(
            f"cannot resume the interrupted batch in {shown(root)}, because these have changed: {', '.join(changed)}. "
            "Restore them, or discard it with --restart."
        )
    return size


@contextmanager
def workspace(
    output: Path, resumable: bool, inputs: Mapping[str, str], chunk_size: int, restart: bool
) -> Iterator[Workspace]:
    """It is removed at the end, unless it is `resumable`, has finished chunks, and the work was cut short."""
    root, resumed = output.with_name(output.name + ".partial"), None
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        if resumable:
            resumed = _resumed_chunk_size(root, inputs, restart)
        else:
            root = Path(tempfile.mkdtemp(".partial", f".{output.name}.", output.parent))
            root.chmod(output.parent.stat().st_mode)
    except OSError as error:
        raise write_error(output, error) from None
    scratch, keep = None, False
    try:
        root.mkdir(exist_ok=True)
        if resumed is None:
            manifest = {"format": FORMAT, "chunk_size": chunk_size, "inputs": dict(inputs)}
            (root / _MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")
        for stale in root.glob("scratch-*"):
            shutil.rmtree(stale, ignore_errors=True)
        scratch = root / f"scratch-{os.urandom(4).hex()}"
        for folder in (scratch, root / "parts", root / "done"):
            folder.mkdir(exist_ok=True)
        yield Workspace(root, scratch, resumed or chunk_size)
    except BaseException as error:
        keep = resumable and not isinstance(error, InputError) and any((root / "parts").glob("part-*"))
        if isinstance(error, OSError):
            raise write_error(output, error) from None
        raise
    finally:
        with uninterrupted():
            shutil.rmtree(scratch if keep and scratch else root, ignore_errors=True)
