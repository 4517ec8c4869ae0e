"""Tripos MOL2. Programs disagree on its atom types and aromatic bonds, so those count as evidence only."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from rdkit import Chem

from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._errors import MoleculeError
from packseed.pipeline._entry import check_size
from packseed.pipeline._readers._atoms import Atoms, assemble, atomic_number, number_of, perceive
from packseed.pipeline._readers._found import Columns, CutShort, Found
from packseed.pipeline._readers._lewis import Evidence
from packseed.pipeline._readers._text import Block, blocks, read_lines

_START = "@<TRIPOS>MOLECULE"
_NO_ATOMS = ("LP", "DU", "XX", "EP")  # lone pairs and dummies
_RAISING = {"2": (-3.0, 3.0), "3": (-3.0, -3.0), "ar": (-0.6, 3.0), "un": (0.0, 0.0)}
_SINGLE = (0.4, 0.4)
# The force fields of Amber write their own types, in which ca is a carbon and os an oxygen.
_AMBER_TWO_LETTERS = ("cl", "br")


def read(path: Path, columns: Columns) -> Iterator[Found]:
    for block in blocks(read_lines(path), lambda line, _: line.strip().upper() == _START):
        if block.lines[0].strip().upper() == _START:
            name = "".join(block.lines[1:2]).strip()
            yield Found(block.place, name if name.strip("*") else "", partial(_parse, block))


def _parse(block: Block) -> Chem.Mol:
    sections = _sections(block.whole())
    atom_rows, bond_rows = sections.get("ATOM", []), sections.get("BOND", [])
    try:
        _check_counts(block.lines[2].split(), len(atom_rows), len(bond_rows))
        rows = [row for row in atom_rows if row[5].upper().split(".")[0] not in _NO_ATOMS]
        places = {row[0]: place for place, row in enumerate(rows)}
        kinds = {
            (min(pair), max(pair)): row[3].lower()
            for row in bond_rows
            if row[1] in places and row[2] in places and row[1] != row[2] and row[3] != "nc"
            for pair in [(places[row[1]], places[row[2]])]
        }
        positions = np.array([[number_of(word) for word in row[2:5]] for row in rows])
    except IndexError:
        raise CutShort("a line of its counts, atoms or bonds is incomplete") from None
    check_size(len(rows))
    charges = [number_of(row[8]) for row in rows if len(row) > 8 and row[8].lstrip("+-")[:1].isdecimal()]
    atoms = Atoms(np.array([_element(row[5], row[1]) for row in rows]), positions, partial_charges=charges)
    bonds = np.array(list(kinds), dtype=np.int64).reshape(-1, 2)
    if (
        not any("." in row[5] for row in rows) and set(kinds.values()) <= {"1", "un"} and 1 in atoms.numbers
    ) or not kinds:
        return perceive(atoms, bonds=bonds if kinds else None)  # the writer knew no bond orders
    stated = _formal_charges(sections.get("UNITY_ATOM_ATTR", []))
    formal = np.array([stated.get(row[0], int(row[5] == "N.4")) for row in rows])
    raising = np.array([_RAISING.get(kind, _SINGLE) for kind in kinds.values()])
    hydrogen = _hydrogen_costs(atoms.numbers, bonds, [row[5] for row in rows])
    return assemble(atoms, bonds, Evidence(raising, hydrogen, np.full(len(rows), 6), formal))


def _sections(lines: list[str]) -> dict[str, list[list[str]]]:
    sections: dict[str, list[list[str]]] = {}
    rows: list[list[str]] = []
    for line in map(str.strip, lines):
        if line.startswith("@<"):
            rows = sections.setdefault(line.upper().removeprefix("@<TRIPOS>"), [])
        elif line and not line.startswith("#"):
            rows.append(line.split())
    return sections


def _check_counts(counts: list[str], *listed: int) -> None:
    for what, announced, found in zip(("atoms", "bonds"), [counts[0], *counts[1:2]], listed, strict=False):
        if found < number_of(announced):
            raise CutShort(f"it announces {announced} {what} and lists {found}")


def _element(kind: str, name: str) -> int:
    if kind.islower() and "." not in kind and kind not in _AMBER_TWO_LETTERS:
        return atomic_number(kind[0])
    try:
        return atomic_number(kind)
    except MoleculeError:
        return atomic_number(kind[0] if kind[0] == name[0] else kind)  # CT, HW and the like


def _formal_charges(rows: list[list[str]]) -> dict[str, int]:
    """Each atom's number is followed by lines of its attributes."""
    charges, atom = {}, ""
    for row in rows:
        if row[0].isdecimal():
            atom = row[0]
        elif row[0] == "charge" and row[-1].lstrip("+-").isdecimal():
            charges[atom] = int(row[-1])
    return charges


def _hydrogen_costs(numbers: Ints, bonds: Ints, kinds: list[str]) -> Floats:
    """Where carbons carry their hydrogens the file has them all, and an atom that lacks a bond is charged."""
    complete = (np.sort(numbers[bonds], axis=1) == (1, 6)).all(axis=1).any()
    costs = np.where(np.isin(numbers, (6, 7, 8, 16)), 0.0, 1.7)
    costs[np.isin(kinds, ("C.ar", "C.2", "N.ar", "N.2"))] = 0.1
    costs[np.isin(kinds, ("C.ar",))] = 0.2
    if complete or 1 in numbers:
        costs[(numbers != 6) | complete] = 2.5
        costs[np.isin(kinds, ("N.4", "C.3"))] = 0.0
    costs[np.isin(kinds, ("O.co2",))] = 2.5
    return costs
