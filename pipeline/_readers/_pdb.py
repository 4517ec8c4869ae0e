"""PDB files of small molecules: each model is a record."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from rdkit import Chem

from packseed.pipeline._entry import check_size
from packseed.pipeline._readers._atoms import Atoms, atomic_number, number_of, perceive
from packseed.pipeline._readers._found import Columns, CutShort, Found, remark
from packseed.pipeline._readers._text import Block, blocks, read_lines

_ATOM = ("ATOM ", "HETATM")
_ORGANIC = "HCNOSPFBI"
_TWO_LETTERS = ("CL", "BR", "SI", "SE", "FE", "ZN", "MG", "MN", "CU")  # never the names of organic atoms


def read(path: Path, columns: Columns) -> Iterator[Found]:
    for block in blocks(read_lines(path), lambda _, block: block.lines[-1].startswith("END")):
        if any(line.startswith(_ATOM) for line in block.lines):
            name = next((line[10:].strip() for line in block.lines if line.startswith("COMPND")), "")
            is_name = name != "UNNAMED" and not name.startswith("MOL_ID") and "/" not in name
            yield Found(block.place, name if is_name else "", partial(_parse, block))


def _parse(block: Block) -> Chem.Mol:
    listed = [line.rstrip() for line in block.whole() if line.startswith(_ATOM)]
    if any(len(line) < 54 for line in listed):
        raise CutShort("an atom's line ends before its coordinates do")
    # Of an atom with alternative locations, the first.
    lines = list(
        {line[12:16] + line[17:27] if line[16] != " " else line: line for line in listed[::-1]}.values()
    )[::-1]
    check_size(len(lines))
    positions = np.array([[number_of(line[start : start + 8]) for start in (30, 38, 46)] for line in lines])
    charges = [
        int(line[79] + line[78]) for line in lines if line[78:79].isdecimal() and line[79:80] in ("+", "-")
    ]
    atoms = Atoms(np.array([_element(line) for line in lines]), positions, sum(charges) if charges else None)
    # Programs write the hydrogens on carbon only when they write them all.
    mol = perceive(atoms, "complete" if 1 in atoms.numbers else "measured")
    if len(lines) < len(listed):
        remark(mol, "of atoms with alternative locations, the first was taken")
    return mol


def _element(line: str) -> int:
    """From its own columns, or else from the atom's name, where CA is a carbon unless it is a residue too."""
    if line[76:78].strip().isalpha():
        return atomic_number(line[76:78].strip())
    name = line[12:16].strip().lstrip("0123456789")
    is_ion = name == line[17:20].strip()
    two_letters = name[:2].upper() in _TWO_LETTERS and (line[12] != " " or name[:2].upper() in ("CL", "BR"))
    is_spelt = name[1:2].islower() or name[:1] not in _ORGANIC
    return atomic_number(name[:2] if is_ion or two_letters or is_spelt else name[:1])
