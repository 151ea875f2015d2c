"""Opens a batch's workspace: locks the outputs, resumes an interrupted batch if it may, and clears up at the end."""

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
from .._text.claims import claim
from .._text.output import uninterrupted, write_error
from .._version import __version__
from .request import BatchRequest
from .workspace import FAULTY, FORMAT, MANIFEST, Workspace, has_parts, names_in

_VERSION_AS_INPUT = "the version of ctool"  # The manifests of ctool 0.1.0 have this among their inputs.
_INSIDE = ".ctool"
_LONGEST_STEM = 100  # Of a temporary name, in characters, so that the whole stays within a file system's limit.


class _Manifest(NamedTuple):
    """What an interrupted batch recorded of itself."""

    format: object
    version: str
    chunk_size: int
    inputs: dict[str, str]


class _Beginning(NamedTuple):
    """How a batch begins, whether anew or from an interrupted one. The fields are as in `Workspace`."""

    chunk_size: int
    tables_changed: bool
    begun_by: str


def _read_manifest(root: Path) -> _Manifest:
    """The manifest in `root`. Raises if there is no sound one, since the folder may then be the user's."""
    try:
        manifest = json.loads((root / MANIFEST).read_text(encoding="utf-8"))
        inputs = dict(manifest["inputs"])
        version = inputs.pop(_VERSION_AS_INPUT, None) or manifest.get("version", "")
        return _Manifest(manifest["format"], version, int(manifest["chunk_size"]), inputs)
    except (OSError, ValueError, KeyError, TypeError):
        raise CtoolError(
            f"{shown(root)} is in the way, and is not an interrupted batch. Move it, or choose another -o."
        ) from None


def _changes(manifest: _Manifest, inputs: Mapping[str, str], chunk_size: int | None) -> list[str]:
    """The names of the inputs that differ from the manifest's. `chunk_size` is the one asked for, if any."""
    changed = [name for name in {**manifest.inputs, **inputs} if manifest.inputs.get(name) != inputs.get(name)]
    if chunk_size not in (None, manifest.chunk_size):
        changed.append(f"--chunk-size (it was {manifest.chunk_size})")
    return changed


def _resumed(root: Path, inputs: Mapping[str, str], request: BatchRequest) -> _Beginning | None:
    """What is taken over from the interrupted batch in `root`. Raises if that had other inputs.

    None means that there is nothing to resume. A batch without parts, or one that is to be restarted, is removed.
    """
    if not root.exists():
        return None
    if root.is_dir() and all(name.startswith("scratch-") for name in names_in(root)):
        return None
    manifest = _read_manifest(root)
    if request.restart or not has_parts(root):
        shutil.rmtree(root)
        return None
    if manifest.format != FORMAT:
        raise CtoolError(
            f"the interrupted batch in {shown(root)} has format {manifest.format}, and this ctool writes format "
            f"{FORMAT}. Finish it with the release that began it, or discard it with --restart."
        )
    changed = _changes(manifest, inputs, request.chunk_size)
    are_corrections = (root / FAULTY).exists() and all(name in request.tables for name in changed)
    if changed and not are_corrections:
        raise CtoolError(
            f"cannot resume the interrupted batch in {shown(root)}, because these have changed: {', '.join(changed)}. "
            "Restore them, or discard it with --restart."
        )
    return _Beginning(manifest.chunk_size, tables_changed=bool(changed), begun_by=manifest.version)


def _place(output: Path, request: BatchRequest) -> Path:
    """The path that an output's workspace and lock are named after, and lie beside.

    That is the output itself, unless it is a folder that cannot be renamed. They then go inside it.
    """
    place = output.resolve()
    if output is request.output_folder and (os.path.ismount(place) or place == Path.cwd().resolve()):
        return place / _INSIDE
    return place


def _hidden_stem(place: Path) -> str:
    """How the names of the lock and of the temporary files beside `place` begin."""
    return f".{place.name[:_LONGEST_STEM]}."


def _remove_leftovers(place: Path) -> None:
    """Remove the temporary files and folders that a killed batch left beside `place`."""
    temporary_name = re.compile(re.escape(_hidden_stem(place)) + r"\w{8}\.(partial|new)")
    leftovers = [path for path in place.parent.iterdir() if temporary_name.fullmatch(path.name)]
    for path in leftovers:
        with suppress(OSError):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


@contextmanager
def _alone(place: Path, output: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Keep other batches from the output during the block, with a lock beside `place`."""
    place.parent.mkdir(parents=True, exist_ok=True)
    with claim(place.with_name(_hidden_stem(place) + "lock"), output, "batch", say):
        _remove_leftovers(place)
        yield


@contextmanager
def _opened(place: Path, request: BatchRequest, inputs: Mapping[str, str], chunk_size: int) -> Iterator[Workspace]:
    """The workspace beside `place`, whose lock must be held. Its name is random unless the batch can resume."""
    can_resume = request.output_folder is not None
    resumed = None
    if can_resume:
        root = place.with_name(place.name + ".partial")
        resumed = _resumed(root, inputs, request)
    else:
        root = Path(tempfile.mkdtemp(suffix=".partial", prefix=_hidden_stem(place), dir=place.parent))
        root.chmod(place.parent.stat().st_mode)  # A cluster's workers may be another user's.
    beginning = resumed or _Beginning(request.chunk_size or chunk_size, tables_changed=False, begun_by=__version__)
    space = Workspace(
        root=root,
        scratch=root / f"scratch-{os.urandom(4).hex()}",
        chunk_size=beginning.chunk_size,
        inputs=dict(inputs),
        tables_changed=beginning.tables_changed,
        begun_by=beginning.begun_by,
    )
    is_worth_keeping = False
    try:
        space.make_folders(is_new=resumed is None)
        yield space
    except BaseException:
        is_worth_keeping = can_resume and has_parts(root)
        raise
    finally:
        with uninterrupted():
            shutil.rmtree(space.scratch if is_worth_keeping else root, ignore_errors=True)


@contextmanager
def workspace(
    request: BatchRequest, inputs: Mapping[str, str], chunk_size: int, say: Callable[[str], None]
) -> Iterator[Workspace]:
    """Lock the request's outputs, and give the workspace for a batch whose manifest records these `inputs`.

    `chunk_size` applies unless the request or an interrupted batch has another. The workspace is removed at the end,
    unless the output is a folder, some chunks are finished, and the work was cut short.
    """
    outputs = request.outputs
    places = [_place(output, request) for output in outputs]
    try:
        with ExitStack() as locks:
            for place, output in zip(places, outputs, strict=True):
                locks.enter_context(_alone(place, output, say))
            with _opened(places[0], request, inputs, chunk_size) as space:
                yield space
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error(outputs[0], error) from None
