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
from .workbook_kinds import OLE, ZIP

# UTF-32 comes first, since one of its marks begins with one of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE_AS_TEXT = "Save it as plain text or CSV."
# The first bytes of files that are not text, each with the end of the message "this is ...".
_SIGNATURES = {
    ZIP: f"a workbook or zip file, and only tables can be workbooks. {_SAVE_AS_TEXT}",
    OLE: f"an Excel or Word file, not text. {_SAVE_AS_TEXT}",
    b"{\\rtf": f"a rich-text file. {_SAVE_AS_TEXT}",
    b"%PDF": f"a PDF file, not text. {_SAVE_AS_TEXT}",
    b"\x1f\x8b": "a compressed file. Unpack it first.",
}
_CONTROL = pattern(r"[\x00-\x08\x0e-\x1f]")  # The control characters other than tabs and ends of lines or pages.
_INVISIBLE = pattern("[\ufeff\u200b]")  # A stray byte-order mark, or a zero-width space.
_DOS_END = "\x1a"
_WORD_BREAKS = "\n\t ,;"
_BLOCK = 2**20  # How many bytes or characters are read at a time.
_HEAD_BYTES = 4096
_UTF16_ZERO_SHARE = 0.3  # UTF-16 is known by zeros in over this share of the bytes, at every other place.
_LETTERS_SHOWN = 40


@frozen
class Text:
    """The lines of a text file, or the rows of a workbook's sheet with tabs between their cells."""

    path: Path
    lines: list[str]  # Without their line ends.
    sha256: str  # The checksum of the whole file.
    sheet: str = ""  # The sheet's name. Empty for a text file.
    doubts: tuple[tuple[Where, str], ...] = ()  # Warnings about a sheet's cells, which wait until the sheet is used.
    hidden_sheets: tuple[str, ...] = ()  # The sheets of the same workbook that were passed over for being hidden.

    def tell_doubts(self, log: MessageLog) -> None:
        """Log the warnings about this sheet's cells, now that it is the one to be read."""
        for where, message in self.doubts:
            log.warn(where, message)

    def at(self, line: int | None = None) -> Where:
        """The place of a line, counted from 1. Without one, that of the whole file or sheet."""
        return Where(self.path, line, sheet=self.sheet)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, open for reading bytes. The system's errors become an `InputError` with a remedy."""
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
    """The checksum of a file. For a name such as `farm.xlsx#weather`, it is that of the whole workbook."""
    file_path, _ = without_sheet(path)
    with opened(file_path) as file:
        digest = hashlib.sha256()
        while block := file.read(_BLOCK):
            digest.update(block)
    return digest.hexdigest()


def _unmarked_utf16(head: bytes) -> str | None:
    """The kind of UTF-16 that a file's first bytes suggest, in which every other byte is mostly zero. Or None."""
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    many = len(head) * _UTF16_ZERO_SHARE
    if even_zeros > many and 3 * odd_zeros < many:
        return "utf-16-be"
    if odd_zeros > many and 3 * even_zeros < many:
        return "utf-16-le"
    return None


def _is_utf8(head: bytes, rest: BinaryIO) -> bool:
    """Whether the bytes that have been read from a file, and all the `rest` of it, are valid UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        decoder.decode(head)
        while block := rest.read(_BLOCK):
            unfinished_letter, _ = decoder.getstate()
            if unfinished_letter or not block.isascii():
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _code_page() -> str:
    """The encoding to guess for text that is not Unicode: Windows' own if it is one of cp125x, and else cp1252."""
    local = locale.getencoding() if sys.platform == "win32" else ""
    return local if local.startswith("cp125") else "cp1252"


def _is_code_page(encoding: str) -> bool:
    return encoding.startswith("cp")


def encoding_of(file: BinaryIO, path: Path) -> str:
    """The encoding of a file that has just been opened, which may be read to its end. Raises if it is not text.

    It is what the first bytes show, else UTF-8 if all of the file is that, and else a Windows code page.
    """
    head = file.read(_HEAD_BYTES)
    for signature, cause in _SIGNATURES.items():
        if head.startswith(signature):
            raise Where(path).error(f"this is {cause}")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if utf16 := _unmarked_utf16(head):
        return utf16
    if _is_utf8(head, file) or head.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    return _code_page()


def _note_guess(block: str, first_line: int | None, encoding: str, path: Path, log: MessageLog) -> None:
    """Note that the encoding is a guess, with the first word that it affects, so that the user can judge it.

    `first_line` is the line at which the `block` starts, or None if that is not known.
    """
    odd_letter = next(position for position, letter in enumerate(block) if not letter.isascii())
    word_start = max(block.rfind(mark, 0, odd_letter) for mark in _WORD_BREAKS) + 1
    word, *_ = re.split(f"[{_WORD_BREAKS}]", block[word_start : odd_letter + _LETTERS_SHOWN])
    line = None if first_line is None else first_line + block.count("\n", 0, odd_letter)
    log.note(
        Where(path, line),
        f"the file is not UTF-8, so it is read as Windows-{encoding.removeprefix('cp')}, which gives {quoted(word)}. "
        "If that is garbled, save the file as UTF-8.",
    )


def _cleaned(block: str, first_line: int, path: Path, read_on: Callable[[], str] = lambda: "") -> str:
    """A block of text without invisible letters, and up to a DOS end-of-file mark. Raises if it is binary data.

    `read_on` gives the next block, which shows whether such a mark really ends the file.
    """
    if control := _CONTROL.search(block):
        start = control.start()
        ends_the_file = control.group() == _DOS_END and _is_padding(block[start:] + read_on())
        if not ends_the_file:
            where = Where(path, first_line + block.count("\n", 0, start))
            raise where.error(f"this is binary data, not text (byte {ord(control.group())}). {_SAVE_AS_TEXT}")
        block = block[:start]
    return block if block.isascii() else _INVISIBLE.sub("", block)


def _is_padding(text: str) -> bool:
    """Whether a text has only what DOS programs leave after the end of a file."""
    return not text.strip(f"{_DOS_END}\x00 \t\n")


def _with_lf(text: str) -> str:
    """The text with LF for each CRLF or CR."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _blocks(file: BinaryIO, path: Path, log: MessageLog, encoding: str | None = None) -> Iterator[str]:
    """A file's text in cleaned blocks, with LF line ends. Without an `encoding`, that is found from the file."""
    encoding = encoding or encoding_of(file, path)
    file.seek(0)
    line = 1
    is_note_due = _is_code_page(encoding)
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        while block := stream.read(_BLOCK):
            block = _cleaned(block, line, path, read_on=lambda: stream.read(_BLOCK))
            if is_note_due and not block.isascii():
                _note_guess(block, line, encoding, path, log)
                is_note_due = False
            line += block.count("\n")
            yield block


def _check_lengths(lines: list[str], first_line: int, path: Path) -> None:
    """Raises if any of the lines is too long."""
    if max(map(len, lines)) > _limits.LINE_LENGTH:
        number = next(number for number, line in enumerate(lines, first_line) if len(line) > _limits.LINE_LENGTH)
        raise Where(path, number).error(
            f"the line is over the limit of {_limits.LINE_LENGTH:,} characters. Is this the right file?"
        )


def _lines_by_block(blocks: Iterable[str], path: Path, first_line: int = 1) -> Iterator[list[str]]:
    """For each block of text, the lines that end in it. A last line without a line end comes on its own."""
    unfinished = ""
    for block in blocks:
        lines = (unfinished + block).split("\n")
        _check_lengths(lines, first_line, path)
        unfinished = lines.pop()
        first_line += len(lines)
        yield lines
    if unfinished:
        yield [unfinished]


def _all_lines(blocks: Iterable[str], path: Path, first_line: int = 1) -> list[str]:
    return [line for lines in _lines_by_block(blocks, path, first_line) for line in lines]


def byte_blocks(path: Path, encoding: str, size: int, log: MessageLog) -> Iterator[bytes]:
    """A file with this `encoding` in pieces of about `size` bytes, which may end anywhere.

    The pieces have the `byte_encoding`, so UTF-16 and UTF-32 are turned into UTF-8.
    """
    with opened(path) as file:
        if not encoding.startswith("utf-8") and not _is_code_page(encoding):
            yield from (block.encode() for block in _blocks(file, path, log, encoding))
            return
        # If the first block is not ASCII, the guess was noted when the header was read.
        is_note_due = _is_code_page(encoding) and file.read(_BLOCK).isascii()
        file.seek(0)
        while data := file.read(size):
            data += file.readline(_limits.LINE_LENGTH)  # A piece that ends with a line is not copied again.
            if is_note_due and not data.isascii():
                _note_guess(data.decode(encoding, "replace"), None, encoding, path, log)
                is_note_due = False
            yield data


def byte_encoding(encoding: str) -> str:
    """The encoding of the pieces that `byte_blocks` makes of a file with this `encoding`."""
    return encoding if _is_code_page(encoding) else "utf-8"


def lines_in(data: bytes, encoding: str, first: int, path: Path) -> list[str]:
    """The lines of a piece from `byte_blocks` that starts at the line `first`."""
    text = _with_lf(data.decode(byte_encoding(encoding), "replace"))
    return _all_lines([_cleaned(text, first, path)], path, first)


def stream_lines(path: Path, log: MessageLog, encoding: str | None = None) -> Iterator[str]:
    """The lines of a file of any size, without holding it in memory."""
    with opened(path) as file:
        for lines in _lines_by_block(_blocks(file, path, log, encoding), path):
            yield from lines


def read_bytes(path: Path) -> bytes:
    """The content of a file. Raises if it is over the limit on size."""
    with opened(path) as file:
        if path.stat().st_size > _limits.FILE_BYTES:
            raise Where(path).error(
                f"the file is over the limit of {_limits.FILE_BYTES // 2**20} MiB. Is this the right file?"
            )
        return file.read()


def _is_plain_ascii(data: bytes) -> bool:
    """Whether a file is text that needs no search for its encoding and no cleaning, as most are."""
    return data.isascii() and not _CONTROL.search(data.decode()) and not data.startswith(tuple(_SIGNATURES))


def read_text(path: Path, log: MessageLog, most_lines: int = _limits.TABLE_LINES) -> Text:
    """The lines of a text file, whatever its encoding and line ends. Raises if it is not text or is over a limit."""
    data = read_bytes(path)
    line_count = max(data.count(b"\n"), data.count(b"\r"))
    if line_count > most_lines:
        raise Where(path).error(
            f"the file is over the limit of {most_lines:,} lines. Split the work into smaller runs."
        )
    blocks = [_with_lf(data.decode())] if _is_plain_ascii(data) else _blocks(io.BytesIO(data), path, log)
    return Text(path, _all_lines(blocks, path), hashlib.sha256(data).hexdigest())
