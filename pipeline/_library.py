"""A library: the records of every input, one after another."""

import csv
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from rdkit import Chem

from packseed.geometry._errors import PackseedError
from packseed.pipeline._entry import Entry, Skipped, molecule_entry, polygon_entry


def read_library(
    inputs: Sequence[Any],
    *,
    smiles: Sequence[str] = (),
    ngon: Sequence[int] = (),
    smiles_column: str | None = None,
    name_column: str | None = None,
    largest_fragment: bool = False,
    lenient: bool = False,
    ensembles: bool = False,
) -> Iterator[Entry | Skipped]:
    typed = [_entry(text, "--smiles", text) for text in smiles]
    for one in typed:
        if isinstance(one, Skipped):
            raise PackseedError(f"--smiles {one.place}: {one.cause}.")
    for sides in ngon:
        angles = 2 * np.pi * np.arange(sides) / sides
        typed.append(
            polygon_entry(f"ngon{sides}", "--ngon", str(sides), np.c_[np.cos(angles), np.sin(angles)])
        )
    return chain(chain.from_iterable(map(_read, library_files(inputs))), typed)


def library_files(inputs: Sequence[Any]) -> list[Path]:
    paths = [Path(one) for one in inputs]
    for path in paths:
        if not path.exists():
            raise PackseedError(f"{path}: there is no such file.")
    return [file for path in paths for file in (sorted(path.iterdir()) if path.is_dir() else [path])]


def _read(path: Path) -> Iterator[Entry | Skipped]:
    with path.open() as file:
        if path.suffix == ".csv":
            for line, row in enumerate(csv.DictReader(file), 2):
                name = next((cell for title, cell in row.items() if title != "smiles"), "")
                yield _entry(f"{row['smiles']} {name}", str(path), f"line {line}")
        else:
            yield from (_entry(text, str(path), f"line {line}") for line, text in enumerate(file, 1))


def _entry(text: str, source: str, place: str) -> Entry | Skipped:
    smiles, name = [*text.strip().split(None, 1), "", ""][:2]
    if not smiles or (mol := Chem.MolFromSmiles(smiles)) is None:
        return Skipped(name, source, place, "this is no valid SMILES")
    return molecule_entry(name or smiles, source, place, mol)
