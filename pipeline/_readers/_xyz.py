"""XYZ and extended XYZ, with any number of frames."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
from rdkit import Chem

from packseed.geometry._arrays import Floats
from packseed.geometry._errors import MoleculeError
from packseed.pipeline._readers._atoms import Atoms, atomic_number, number_of, perceive
from packseed.pipeline._readers._found import Columns, CutShort, Found, quoted
from packseed.pipeline._readers._text import Block, blocks, read_lines

_COUNT = re.compile(r"\s*\d{1,9}\s*$")
_ATOM = re.compile(r"\s*(?:[A-Za-z]\S*|\d+)(?:[\s,]+[-+]?(?:[\d.]\S*?|nan|inf)(?=[\s,]|$)){3}", re.IGNORECASE)
_PAIR = re.compile(r"""([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*))""")
_CHARGES = ("partial_charges", "charges", "charge", "initial_charges", "q")


def read(path: Path, columns: Columns) -> Iterator[Found]:
    frames = blocks(read_lines(path), _starts_frame)
    first = list(islice(frames, 2))
    for frame in chain(first, frames):
        comment = frame.lines[1].strip() if len(frame.lines) > 1 and _COUNT.match(frame.lines[0]) else ""
        keys = {key.lower(): "".join(value) for key, *value in _PAIR.findall(comment[:100_000])}
        # A file's own name says more than its comment, which is as often an energy or a program's signature.
        is_name = len(first) > 1 and not re.search(
            r"[=:]|\d\.\d|^-?\d+\s+\d$|(?i:generated|created|frame)", comment
        )
        name = keys.get((columns.name or "name").lower()) or (comment if is_name else "")
        yield Found(frame.place, name, partial(_parse, frame, comment, keys))


def _starts_frame(line: str, block: Block) -> bool:
    is_comment = len(block.lines) == 1 and _COUNT.match(block.lines[0])
    return bool(_COUNT.match(line) and not is_comment)


def _parse(frame: Block, comment: str, keys: dict[str, str]) -> Chem.Mol:
    columns = _columns(keys.get("properties", "species:S:1:pos:R:3"))
    rows = [line.replace(",", " ").split() for line in _atom_lines(frame.whole(), "properties" in keys)]
    charge_column = next((columns[name] for name in _CHARGES if name in columns), None)
    try:
        numbers = [atomic_number(row[columns.get("species", columns.get("z", 0))]) for row in rows]
        positions = [[number_of(row[columns["pos"] + axis]) for axis in range(3)] for row in rows]
        charges = [] if charge_column is None else [number_of(row[charge_column]) for row in rows]
    except (IndexError, KeyError):
        raise MoleculeError("an atom's line lacks a column") from None
    return perceive(
        Atoms(np.array(numbers), np.array(positions), _charge(comment, keys), charges, _lattice(keys))
    )


def _atom_lines(lines: list[str], extended: bool) -> list[str]:
    """Other lines may follow the atoms, as in QM9. The count and the comment may be missing."""
    if not _COUNT.match(lines[0]):
        if odd := [line for line in lines if line.strip() and not _ATOM.match(line)]:
            raise MoleculeError(f"{quoted(odd[0])} is neither the number of atoms nor an atom")
        return list(filter(str.strip, lines))
    count = int(lines[0])
    is_atom = str.strip if extended else _ATOM.match
    atoms = list(filter(is_atom, lines[2:]))
    if len(atoms) == count - 1 and len(lines) > 1 and _ATOM.match(lines[1]):
        atoms.insert(0, lines[1])
    if len(atoms) != count:
        kind = CutShort if len(atoms) < count and len(lines) <= count + 2 else MoleculeError
        raise kind(f"it announces {count:,} atoms and lists {len(atoms):,}")
    return atoms


def _columns(properties: str) -> dict[str, int]:
    """The first column of each property."""
    columns, start = {}, 0
    for name, width in re.findall(r"([^:]+):[SRIL]:(\d+)", properties):
        columns[name.lower()] = start
        start += int(width)
    return columns


def _charge(comment: str, keys: dict[str, str]) -> int | None:
    """From charge=-1, or from a comment that is a charge and a multiplicity."""
    text = keys.get("charge", keys.get("total_charge"))
    stated = re.fullmatch(r"([-+]?\d)\s+[1-7]", comment) or re.fullmatch(
        r"([-+]?\d{1,2})(\.0*)?[,;]?", text or ""
    )
    return int(stated[1]) if stated else None


def _lattice(keys: dict[str, str]) -> Floats | None:
    if "lattice" not in keys:
        return None
    values = [number_of(word) for word in re.findall(r"[^\s,\[\]]+", keys["lattice"])]
    periodic = [word[0] in "Tt1" for word in re.findall(r"\w+", keys.get("pbc", "T T T"))]
    if len(values) != 9 or len(periodic) not in (1, 3):
        raise MoleculeError("its Lattice needs nine numbers, and its pbc three flags")
    cell = np.reshape(values, (3, 3))
    cell = cell[np.logical_and(cell.any(axis=1), periodic)]
    return cell if len(cell) else None
