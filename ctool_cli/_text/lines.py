"""Turns a file into lines, however it was saved."""

import codecs
import hashlib
import io
import locale
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .. import _limits
from .._errors import Where
from .._frozen import frozen

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS_TEXT = "Save it as plain text or CSV."
_SIGNATURES = {
    b"PK\x03\x04": f"a workbook or zip file, not text. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an Excel or Word file, not text. {_SAVE_AS_TEXT}",
    b"{\\rtf": f"a rich-text file. {_SAVE_AS_TEXT}",
    b"%PDF": f"a PDF file, not text. {_SAVE_AS_TEXT}",
    b"\x1f\x8b": "a compressed file. Unpack it first.",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b]")
_BLOCK = 2**20


@frozen
class Text:
    path: Path
    lines: list[str]
    sha256: str

    def at(self, line: int | None = None) -> Where:
        return Where(self.path, line)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes, with the system's errors as ours."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise Where(path).error("this is a folder or device, not a file. Give the name of a file.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise Where(path).error("there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise Where(path).error(
            f"cannot be read ({error.strerror or error}). Close it in other programs, and check its permissions."
        ) from None


def sha256(path: Path) -> str:
    with opened(path) as file:
        digest = hashlib.sha256()
        while block := file.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def _encoding(file: BinaryIO, path: Path) -> str:
    """What the file marks, else UTF-8 if all of it is that, else the Windows code page."""
    head = file.read(4096)
    for signature, cause in _SIGNATURES.items():
        if head.startswith(signature):
            raise Where(path).error(f"this is {cause}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[first::2].count(0) > len(head) * 0.3 > 3 * head[1 - first :: 2].count(0):
            return encoding
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        decoder.decode(head)
        while block := file.read(_BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        if not head.startswith(codecs.BOM_UTF8):
            local = locale.getencoding() if sys.platform == "win32" else ""
            return local if local.startswith("cp125") else "cp1252"
    return "utf-8-sig"


def _blocks(file: BinaryIO, path: Path) -> Iterator[str]:
    """The text in pieces, with LF line ends, up to a DOS end-of-file mark."""
    encoding = _encoding(file, path)
    file.seek(0)
    line = 1
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        while block := stream.read(_BLOCK):
            if control := _CONTROL.search(block):
                rest = block[control.start() :] + stream.read(_BLOCK)
                if control.group() != "\x1a" or rest.strip("\x1a\x00 \t\n"):
                    where = Where(path, line + block.count("\n", 0, control.start()))
                    raise where.error(f"this is binary data, not text (byte {ord(control.group())}). {_SAVE_AS_TEXT}")
                block = block[: control.start()]
            line += block.count("\n")
            yield block if block.isascii() else _INVISIBLE.sub("", block)


def _split(blocks: Iterable[str], path: Path) -> Iterator[list[str]]:
    rest, count = "", 0
    for block in blocks:
        *lines, rest = (rest + block).split("\n")
        if max(map(len, [*lines, rest])) > _limits.LINE_LENGTH:
            long = next(i for i, line in enumerate([*lines, rest], count + 1) if len(line) > _limits.LINE_LENGTH)
            raise Where(path, long).error(
                f"the line is over the limit of {_limits.LINE_LENGTH:,} characters. Is this the right file?"
            )
        count += len(lines)
        yield lines
    if rest:
        yield [rest]


def stream_lines(path: Path) -> Iterator[str]:
    """The lines of a file of any size, without holding it in memory."""
    with opened(path) as file:
        for lines in _split(_blocks(file, path), path):
            yield from lines


def read_text(path: Path, most_lines: int = _limits.TABLE_LINES) -> Text:
    with opened(path) as file:
        if path.stat().st_size > _limits.FILE_BYTES:
            raise Where(path).error(
                f"the file is over the limit of {_limits.FILE_BYTES // 2**20} MiB. Is this the right file?"
            )
        data = file.read()
    if max(data.count(b"\n"), data.count(b"\r")) > most_lines:
        raise Where(path).error(
            f"the file is over the limit of {most_lines:,} lines. Split the work into smaller runs."
        )
    lines = [line for part in _split(_blocks(io.BytesIO(data), path), path) for line in part]
    return Text(path, lines, hashlib.sha256(data).hexdigest())
