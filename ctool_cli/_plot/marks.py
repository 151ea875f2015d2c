"""Marks the figures that ctool draws, and knows them again. Needs no Matplotlib."""

import struct
from pathlib import Path

from .._version import __version__

DEFAULT_DPI = 130
_MARK = "Drawn by ctool"
_INCHES_A_METRE = 1 / 0.0254


def metadata(path: Path) -> dict[str, str]:
    """What `savefig` is to record in a figure of this name."""
    key = "Software" if path.suffix.lower() == ".png" else "Creator"
    return {key: f"{_MARK} {__version__} with Matplotlib"}


def _png_dpi(content: bytes) -> int | None:
    """The resolution that a PNG file states, in dots per inch, or None if it states none."""
    _, has_resolution, rest = content.partition(b"pHYs")
    if not has_resolution or len(rest) < 4:
        return None
    (dots_a_metre,) = struct.unpack(">I", rest[:4])
    return round(int(dots_a_metre) / _INCHES_A_METRE)


def is_our_figure(path: Path, dpi: int, written_with: Path | None) -> bool:
    """Whether ctool drew the figure at `path`.

    Those of ctool 0.1.0 have no mark. Such a figure is taken for ours if the file that it was `written_with` is there
    too, if any, and if Matplotlib drew it as ctool does: a PNG at ctool's default or at the `dpi` that is asked for
    now, and SVG or PDF with text kept as text.
    """
    content = path.read_bytes()
    if _MARK.encode() in content:
        return True
    lacks_its_companion = written_with is not None and not written_with.is_file()
    if b"Matplotlib v" not in content or lacks_its_companion:
        return False
    if path.suffix.lower() == ".png":
        our_resolutions = {DEFAULT_DPI, dpi} if written_with else {DEFAULT_DPI}
        return _png_dpi(content) in our_resolutions
    return b"</text>" in content or b"/CIDFontType2" in content
