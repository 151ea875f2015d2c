"""Turns a file into lines, however it was saved."""

import codecs
import hashlib
import io
import locale
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .. import _limits
from .._errors import MessageLog, Where, quoted
from .._frozen import frozen
from .._patterns import pattern
from .locks import patiently
from .paths import without_sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS_TEXT = "Save it as plain text or CSV."
_SIGNATURES = {
    b"PK\x03\x04": f"a workbook or zip file, and only tables can be workbooks. {_SAVE_AS_TEXT}",
    b"\xd0\xcf\x11\xe0": f"an Excel or Word file, not text. {_SAVE_AS_TEXT}",
    b"{\\rtf": f"a rich-text file. {_SAVE_AS_TEXT}",
    b"%PDF": f"a PDF file, not text. {_SAVE_AS_TEXT}",
    b"\x1f\x8b": "a compressed file. Unpack it first.",
}
_CONTROL = pattern(r"[\x00-\x08\x0e-\x1f]")
_INVISIBLE = pattern("[\ufeff\u200b]")
_BLOCK = 2**20


@frozen
class Text:
    path: Path
    lines: list[str]
    sha256: str
    sheet: str = ""  # If the lines are a sheet's rows, with tabs between the cells.
    doubts: tuple[tuple[Where, str], ...] = ()  # Of how a sheet's cells were read, for whoever uses it to tell.
    hidden_sheets: tuple[str, ...] = ()  # Those of its workbook that were passed over.

    def tell_doubts(self, log: MessageLog) -> None:
        for where, message in self.doubts:
            log.warn(where, message)

    def at(self, line: int | None = None) -> Where:
        return Where(self.path, line, sheet=self.sheet)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes, with the system's errors as ours."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise Where(path).error("this is a folder or device, not a file. Give the name of a file.")
        with patiently(lambda: path.open("rb")) as file:
            yield file
    except FileNotFoundError:
        raise Where(path).error("there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise Where(path).error(
            f"cannot be read ({error.strerror or error}). Close it in other programs, and check its permissions."
        ) from None


def sha256(path: Path) -> str:
    with opened(without_sheet(path)[0]) as file:
        digest = hashlib.sha256()
        while block := file.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def encoding_of(file: BinaryIO, path: Path) -> str:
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
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        if not head.startswith(codecs.BOM_UTF8):
            local = locale.getencoding() if sys.platform == "win32" else ""
            return local if local.startswith("cp125") else "cp1252"
    return "utf-8-sig"


def _note_guess(block: str, line: int | None, encoding: str, path: Path, log: MessageLog) -> None:
    """Show the first word that the guess affects, so that the user can judge it."""
    before = next(position for position, letter in enumerate(block) if not letter.isascii())
    start = max(block.rfind(mark, 0, before) for mark in "\n\t ,;") + 1
    word = re.split(r"[\n\t ,;]", block[start : before + 40])[0]
    log.note(
        Where(path, line and line + block.count("\n", 0, before)),
        f"the file is not UTF-8, so it is read as Windows-{encoding[2:]}, which gives {quoted(word)}. "
        "If that is garbled, save the file as UTF-8.",
    )


def _cleaned(block: str, following: Callable[[], str], line: int, path: Path) -> str:
    """Without invisible letters, and up to a DOS end-of-file mark. `block` starts at `line`."""
    if control := _CONTROL.search(block):
        if control.group() != "\x1a" or (block[control.start() :] + following()).strip("\x1a\x00 \t\n"):
            where = Where(path, line + block.count("\n", 0, control.start()))
            raise where.error(f"this is binary data, not text (byte {ord(control.group())}). {_SAVE_AS_TEXT}")
        block = block[: control.start()]
    return block if block.isascii() else _INVISIBLE.sub("", block)


def _blocks(file: BinaryIO, path: Path, log: MessageLog, encoding: str | None = None) -> Iterator[str]:
    """The text in pieces, with LF line ends."""
    encoding = encoding or encoding_of(file, path)
    file.seek(0)
    line, guessed = 1, encoding.startswith("cp")
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        while block := stream.read(_BLOCK):
            block = _cleaned(block, lambda: stream.read(_BLOCK), line, path)
            if guessed and not block.isascii():
                _note_guess(block, line, encoding, path, log)
                guessed = False
            line += block.count("\n")
            yield block


def _split(blocks: Iterable[str], path: Path, count: int = 0) -> Iterator[list[str]]:
    """`count` lines have come before."""
    rest = ""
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


def byte_blocks(path: Path, encoding: str, size: int, log: MessageLog) -> Iterator[bytes]:
    """The file in pieces of about `size` bytes, which may end anywhere. They have the `byte_encoding`."""
    with opened(path) as file:
        if not encoding.startswith(("utf-8", "cp")):
            yield from (block.encode() for block in _blocks(file, path, log, encoding))
            return
        noted = encoding.startswith("utf") or not file.read(_BLOCK).isascii()  # The header's reader has seen that.
        file.seek(0)
        while data := file.read(size):
            data += file.readline(_limits.LINE_LENGTH)  # A piece that ends with a line is not copied again.
            if not noted and (noted := not data.isascii()):
                _note_guess(data.decode(encoding, "replace"), None, encoding, path, log)
            yield data


def byte_encoding(encoding: str) -> str:
    return encoding if encoding.startswith("cp") else "utf-8"


def lines_in(data: bytes, encoding: str, first: int, path: Path) -> list[str]:
    """The lines of a piece from `byte_blocks` that starts at the line `first`."""
    text = data.decode(byte_encoding(encoding), "replace").replace("\r\n", "\n").replace("\r", "\n")
    return [line for part in _split([_cleaned(text, str, first, path)], path, first - 1) for line in part]


def stream_lines(path: Path, log: MessageLog, encoding: str | None = None) -> Iterator[str]:
    """The lines of a file of any size, without holding it in memory."""
    with opened(path) as file:
        for lines in _split(_blocks(file, path, log, encoding), path):
            yield from lines


def read_bytes(path: Path) -> bytes:
    with opened(path) as file:
        if path.stat().st_size > _limits.FILE_BYTES:
            raise Where(path).error(
                f"the file is over the limit of {_limits.FILE_BYTES // 2**20} MiB. Is this the right file?"
            )
        return file.read()


def read_text(path: Path, log: MessageLog, most_lines: int = _limits.TABLE_LINES) -> Text:
    data = read_bytes(path)
    if max(data.count(b"\n"), data.count(b"\r")) > most_lines:
        raise Where(path).error(
            f"the file is over the limit of {most_lines:,} lines. Split the work into smaller runs."
        )
    if data.isascii() and not _CONTROL.search(text := data.decode()) and not data.startswith(tuple(_SIGNATURES)):
        blocks: Iterable[str] = [text.replace("\r\n", "\n").replace("\r", "\n")]
    else:
        blocks = _blocks(io.BytesIO(data), path, log)
    lines = [line for part in _split(blocks, path) for line in part]
    return Text(path, lines, hashlib.sha256(data).hexdigest())
