"""Files as lines of text, whatever their compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from packseed.geometry._errors import MoleculeError, PackseedError
from packseed.pipeline._readers._found import CutShort, NoMolecules, quoted

log = logging.getLogger("packseed")

LONGEST_LINE = 1_000_000  # characters
LARGEST_RECORD = 10_000_000

Line = tuple[int, str]  # its number, and its text without the line end

_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Western Windows first, then what other systems and languages save "ANSI" text in.
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp850",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
)
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass
class Block:
    """The lines of one record. One past the limit on size keeps only its start."""

    start: int
    lines: list[str] = field(default_factory=list)
    size: int = 0

    @property
    def place(self) -> str:
        return f"line {self.start}"

    def whole(self) -> list[str]:
        if self.size > LARGEST_RECORD:
            raise MoleculeError(f"the record is larger than the limit of {LARGEST_RECORD // 10**6} MB")
        return self.lines


def plain_name(path: Path) -> Path:
    """Without the suffix of a compression."""
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        magic = file.peek(8)
        opener = next((opener for mark, opener in _OPENERS.items() if magic.startswith(mark)), None)
        try:
            yield opener(file) if opener else file
        except EOFError as error:
            raise CutShort("the compressed file is cut short") from error
        except (zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise PackseedError(f"the compressed file is damaged ({error})") from error


def first_bytes(path: Path) -> bytes:
    with open_bytes(path) as file:
        return file.read(1024)


def read_lines(path: Path) -> Iterator[Line]:
    encoding = _unicode_encoding(first_bytes(path))
    code_page = None
    with open_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
            if len(line) > LONGEST_LINE:
                raise PackseedError(f"line {number} is longer than the limit of {LONGEST_LINE:,} characters")
            if _UNDECODED.search(line):
                raw = line.encode("utf-8", "surrogateescape")
                code_page = code_page or _guess_code_page(path, number, raw)
                line = raw.decode(code_page, "replace")
            yield number, line.lstrip("\ufeff").rstrip("\n\0\x1a")


def blocks(lines: Iterable[Line], starts_record: Callable[[str, Block], bool]) -> Iterator[Block]:
    """Split before each line that starts a record, given the block so far. Blank blocks are left out."""
    block = Block(1)
    for number, line in lines:
        if block.lines and starts_record(line, block):
            if any(map(str.strip, block.lines)):
                yield block
            block = Block(number)
        block.size += len(line) + 1
        if block.size > LARGEST_RECORD:
            block.lines.pop()
        block.lines.append(line)
    if any(map(str.strip, block.lines)):
        yield block


def _unicode_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = (half.count(0) / max(len(half), 1) for half in (head[::2], head[1::2]))
    if abs(even - odd) > 0.5:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise NoMolecules("it is not a text file")
    return "utf-8"


def _guess_code_page(path: Path, number: int, line: bytes) -> str:
    """No file says which code page it is in, so the guess is announced. Only names depend on it."""
    with open_bytes(path) as file:
        sample = b"\n".join([line, *(one for one in file.read(2**16).splitlines() if not one.isascii())])
    code_page = min(_CODE_PAGES, key=lambda name: _oddness(sample.decode(name, "replace")))
    log.warning(
        "%s is not in UTF-8, and is read as %s. If line %d should not read %s, save the file as UTF-8.",
        path,
        code_page,
        number,
        quoted(line.decode(code_page, "replace")),
    )
    return code_page


# Signs of the wrong code page: undecoded bytes, symbols that no name has, a capital or a punctuation mark inside
# a word, a run of accented letters, and letters of another script inside a Latin word.
_ODD = re.compile(
    r"[\ufffd\ue000-\uf8ff\uff61-\uff9f\u2500-\u259f\x80-\x9f¤¦¨¬¯¸¶ƒ†‡ˆ˜‹›„‚ˇ˘˙˚˛˝¸∂∏∑∫√≈◊ÐÞðþ]"
    r"|(?<=[a-z])[À-ÖØ-ÞŒŠŽŸ]|(?<=[A-Za-z])[^\w\x00-\x7f–—’\xa0](?=[a-z])"
    r"|(?<=[\xa1-\u024f]{2})[\xa1-\u024f]"
    r"|(?<=[a-z])[\u0370-\uffef](?<=\w)|(?=\w)[\u0370-\uffef](?=[a-z])"
    r"|(?<=[а-яα-ω])[А-ЯΑ-Ω]"
)


def _oddness(text: str) -> int:
    return len(_ODD.findall(text))
