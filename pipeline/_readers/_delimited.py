"""SMILES lists, CSV and TSV. What separates the cells is found from the cells, not from the file's name."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile
from pathlib import Path
from statistics import multimode

from packseed.geometry._errors import MoleculeError
from packseed.pipeline._readers._cells import Separated, Spaced
from packseed.pipeline._readers._found import Columns, Found
from packseed.pipeline._readers._smiles import is_smiles
from packseed.pipeline._readers._table import SAMPLE, Layout, Row, find_layout
from packseed.pipeline._readers._text import Line, plain_name, read_lines
from packseed.pipeline._readers._titles import MENTIONS_SMILES, name_titles, smiles_titles

log = logging.getLogger("packseed")

_SMILES_LISTS = (".smi", ".smiles", ".ism", ".can", ".cxsmiles")  # the other suffixes promise nothing
# Excel's hint at the separator, the fence of a pasted block, and a rule under a header.
_MARKUP = re.compile(r'(?i)"?sep=.\W*$|```|[-=|:+\s]+$')
_LOCANTS = re.compile(r"\b(\d+[a-zA-Z]?|[NOS])['′]*,(\d+[a-zA-Z]?|[NOS])['′]*[-)\]]")


def read(path: Path, columns: Columns) -> Iterator[Found]:
    lines = (line for line in read_lines(path) if line[1].strip() and not _MARKUP.match(line[1]))
    sample = _sample(lines)
    splitter = max(_splitters(sample), key=lambda one: _fitness(list(one.rows(sample))))
    rows = _with_row_names(list(splitter.rows(sample)))
    layout = find_layout(rows, columns, surely_smiles=plain_name(path).suffix.lower() in _SMILES_LISTS)
    for assumption in layout.assumptions:
        log.info("%s: %s.", path, assumption)
    width = _width(layout, rows) if splitter == Separated(",") else None
    for row in filter(layout.holds_record, splitter.rows(chain(sample, lines))):
        if width and any(row.texts[width:]):
            yield _overlong(layout, row, width)
        else:
            yield layout.found(row, _place(row))


def _place(row: Row) -> str:
    return f"line {row.number}"


def _sample(lines: Iterator[Line]) -> list[Line]:
    """The first lines, reaching beyond a long preamble of comments."""
    sample, records = [], 0
    for line in islice(lines, 10 * SAMPLE):
        sample.append(line)
        records += not line[1].startswith("#")
        if records == SAMPLE:
            break
    return sample


def _splitters(sample: Sequence[Line]) -> list[Separated | Spaced]:
    """Of two that fit equally well, the earlier is taken."""
    texts = [text for _, text in sample if not text.startswith("#")]
    separators = "\t,;|" if 3 * sum("\t" in text for text in texts) >= len(texts) else ",;|"
    commented = [text.lstrip("#") for _, text in takewhile(lambda line: line[1].startswith("#"), sample)]
    words = [Spaced().cells(text) for text in commented[-1:] + texts]
    name_last, name_first, plain_words = Spaced(2, 1), Spaced(2, 0), Spaced()
    return [*map(Separated, separators), *_as_titled(words), name_last, name_first, plain_words]


def _as_titled(words: Sequence[list[str]]) -> Iterator[Spaced]:
    """A column for each word of a header, if the rows bear that out. "SMILES Compound name" has only two."""
    for place, titles in enumerate(takewhile(lambda row: not any(map(is_smiles, row)), words)):
        body = words[place + 1 :]
        short = sum(len(row) < len(titles) for row in body)
        is_header = min(smiles_titles(titles).values(), default=MENTIONS_SMILES) < MENTIONS_SMILES
        if is_header and len(titles) > 2 and short <= len(body) / 4 and name_titles(titles):
            yield Spaced(len(titles), name_titles(titles)[0])
        elif is_header and len(titles) > 2 and all(len(row) == len(titles) for row in body):
            yield Spaced()


def _fitness(rows: Sequence[Row]) -> tuple[int, bool]:
    """The most SMILES that show in one column, and whether the separator shows at all."""
    rows = [row for row in rows if not row.is_comment]
    shown = Counter(column for row in rows for column, text in enumerate(row.texts) if is_smiles(text))
    return max(shown.values(), default=0), 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)


def _with_row_names(rows: list[Row]) -> list[Row]:
    """R's write.table gives the column of row names no title, which shifts the header by one."""
    header, *body = rows or [Row(0, [])]
    is_longer = body and all(len(row.cells) == len(header.cells) + 1 and row[0].isdecimal() for row in body)
    if is_longer and any(is_smiles(body[0][column + 1]) for column in smiles_titles(header.texts)):
        return [Row(header.number, ["", *header.cells]), *body]
    return rows


def _width(layout: Layout, rows: Sequence[Row]) -> int:
    """The header's, or that of most rows."""
    lengths = [len(row.cells) for row in rows if layout.holds_record(row)]
    return len(layout.header.cells) if layout.header else min(multimode(lengths), default=1)


def _overlong(layout: Layout, row: Row, width: int) -> Found:
    """A name such as 1,2-diol that was typed without quotes makes a row longer than the others."""
    if not layout.names:
        return layout.found(row, _place(row))
    filled = max(column for column, text in enumerate(row.texts) if text) + 1
    start = layout.names[0]
    end = start + filled - width + 1
    name = ",".join(row.cells[start:end])
    if width == 2 or _LOCANTS.search(name):
        return layout.found(Row(row.number, [*row.cells[:start], name, *row.cells[end:]]), _place(row))
    if start < layout.smiles and is_smiles(row[layout.smiles]) and len(row[layout.smiles]) > 1:
        return layout.found(row, _place(row))  # the loose comma lies beyond both
    cause = f"it has {filled} cells where the table has {width}; put quotes around a cell that has a comma"
    return Found.unusable(_place(row), row[start], MoleculeError(cause))
