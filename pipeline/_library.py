"""A library: the records of every input, one after another, each as an entry or with the cause why not."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

from rdkit import Chem, rdBase

from packseed.geometry._errors import MoleculeError, PackseedError
from packseed.pipeline._entry import Entry, Skipped, as_ensemble, molecule_entry, polygon_entry
from packseed.pipeline._readers import read_file
from packseed.pipeline._readers._found import Columns, CutShort, Found, NoMolecules, quoted, remarks
from packseed.pipeline._readers._objects import read_object
from packseed.pipeline._readers._smiles import WORD, is_smiles, parse_smiles
from packseed.pipeline._readers._text import plain_name
from packseed.pipeline._readers._tidying import tidy

log = logging.getLogger("packseed")

_LARGEST_ENSEMBLE = 10_000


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
    """Check at once what the user named, and then read as the records are asked for.

    With `lenient`, files are whatever a watched folder holds: none is refused, and what is cut short is left
    for a later run. With `ensembles`, successive geometries of one molecule in a file become its conformers.
    """
    reading = _Reading(Columns(smiles_column, name_column), largest_fragment, lenient, ensembles)
    paths = [Path(one) for one in inputs if isinstance(one, str | os.PathLike)]
    objects = [
        read_object(one, f"input {place}")
        for place, one in enumerate(inputs, 1)
        if not isinstance(one, str | os.PathLike)
    ]
    if not lenient:
        for path in paths:
            _check(path, reading.columns)
    typed = [
        *reading.records("--smiles", map(_typed_smiles, smiles)),
        *reading.records("--ngon", map(_ngon, ngon)),
    ]
    for one in typed:
        if isinstance(one, Skipped):
            raise PackseedError(f"{one.source} {one.place}: {one.cause}.")
    files = chain.from_iterable(map(reading.file, library_files(paths)))
    return chain(files, reading.records("Python", _named(objects, "polygon")), typed)


def library_files(inputs: Sequence[Any]) -> list[Path]:
    """The files named and those in the folders named, at any depth, each once. Hidden ones are left out."""
    files: dict[Path, Path] = {}
    for path in map(Path, inputs):
        for file in _walk(path) if path.is_dir() else [path]:
            files.setdefault(file.absolute(), file)
    return list(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    def unlisted(error: OSError) -> None:
        log.warning("%s is passed over: %s.", error.filename, error.strerror)

    hidden = (".", "~$", "__MACOSX")  # ~$ marks the lock file of an open workbook
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=unlisted, followlinks=True):
        seen.add(Path(parent).resolve())
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(hidden) and Path(parent, name).resolve() not in seen
        )
        paths = (Path(parent, name) for name in sorted(files) if not name.startswith(hidden))
        yield from filter(Path.is_file, paths)


def _check(path: Path, columns: Columns) -> None:
    """Refuse a file that the user named if not even its first record can be found."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return
    if not os.path.isfile(path):  # noqa: PTH113
        hint = " To pack a SMILES, put --smiles before it." if is_smiles(str(path)) else ""
        cause = "it is not a regular file" if os.path.lexists(path) else "there is no such file or folder"
        raise PackseedError(f"{path}: {cause}.{hint}")

    def mute(_: logging.LogRecord) -> bool:
        return False  # the notes come when the file is read in earnest

    log.addFilter(mute)
    try:
        with closing(read_file(path, columns)) as records:
            next(records)
    except PackseedError as error:
        raise PackseedError(f"{path}: {error}.") from None
    finally:
        log.removeFilter(mute)


def _typed_smiles(text: str) -> Found:
    word = WORD.search(text)
    smiles, name = (word[0], text[word.end() :].strip()) if word else ("", "")
    return Found(quoted(text), name or smiles, partial(parse_smiles, smiles))


def _ngon(sides: int) -> Found:
    from packseed.pipeline._readers._wkt import regular_polygon

    return Found(str(sides), f"ngon{sides}", partial(regular_polygon, sides))


def _named(records: Iterable[Found], stem: str) -> Iterator[Found]:
    """A record without a name takes its file's, and a number too unless it is the only one."""
    records = iter(records)
    first: list[Found] = []
    try:
        first.extend(islice(records, 2))
    finally:  # the first record counts even if the file breaks off in the second
        for number, found in enumerate(first, 1):
            yield replace(found, name=found.name or (f"{stem}_{number}" if len(first) > 1 else stem))
    for number, found in enumerate(records, 3):
        yield replace(found, name=found.name or f"{stem}_{number}")


@dataclass(frozen=True)
class _Reading:
    columns: Columns
    largest_fragment: bool
    lenient: bool
    ensembles: bool

    def file(self, path: Path) -> Iterator[Entry | Skipped]:
        source, stem = _printable(str(path)), _printable(plain_name(path).stem)
        records = self.records(source, _named(self._found(path, source), stem))
        return _grouped(records, stem) if self.ensembles else records

    def records(self, source: str, records: Iterable[Found]) -> Iterator[Entry | Skipped]:
        """Parse each record, and at the end tell once of every remark on them."""
        counts: Counter[str] = Counter()
        places: dict[str, str] = {}
        for found in records:
            try:
                entry, noted = self._entry(source, found)
            except MoleculeError as error:
                if self.lenient and isinstance(error, CutShort):
                    log.info("%s, %s is left for a later run: %s.", source, found.place, error)
                else:
                    yield Skipped(found.name, source, found.place, str(error))
                continue
            counts.update(noted)
            places = dict.fromkeys(noted, found.place) | places
            yield entry
        for text, count in counts.items():
            others = f" and {count - 1:,} more" if count > 1 else ""
            log.warning("%s, %s%s: %s.", source, places[text], others, text)

    def _found(self, path: Path, source: str) -> Iterator[Found]:
        """A file that breaks off, or cannot be read at all, ends in one unusable record."""
        place = "the whole file"
        try:
            for found in read_file(path, self.columns):
                place = f"after {found.place}"
                yield found
        except NoMolecules as error:
            log.info("%s is passed over: %s.", source, error)
        except PackseedError as error:
            cause = error if isinstance(error, MoleculeError) else MoleculeError(error)
            yield Found.unusable(place, _printable(path.name), cause)

    def _entry(self, source: str, found: Found) -> tuple[Entry, list[str]]:
        try:
            with rdBase.BlockLogs():
                parsed = found.parse()
                if not isinstance(parsed, Chem.Mol):
                    return polygon_entry(found.name, source, found.place, parsed), []
                mol = tidy(parsed, self.largest_fragment)
                return molecule_entry(found.name, source, found.place, mol), remarks(mol)
        except PackseedError:
            raise
        except (ValueError, RuntimeError, OverflowError) as error:  # how RDKit's own checks fail
            raise MoleculeError(f"RDKit cannot handle it ({' '.join(str(error).split())[:200]})") from error


def _grouped(records: Iterator[Entry | Skipped], stem: str) -> Iterator[Entry | Skipped]:
    def molecule(record: Entry | Skipped) -> str | None:
        return record.topology if isinstance(record, Entry) and record.conformers is not None else None

    for topology, run in groupby(records, molecule):
        if topology is None:
            yield from run
            continue
        while entries := [one for one in islice(run, _LARGEST_ENSEMBLE) if isinstance(one, Entry)]:
            unnamed = all(
                one.name.removeprefix(f"{stem}_").isdecimal() and one.name.startswith(stem) for one in entries
            )
            yield from as_ensemble(
                [replace(one, name=entries[0].name) for one in entries] if unnamed else entries
            )


def _printable(name: str) -> str:
    """A file's name may hold bytes that are no UTF-8, which the store could not take."""
    return os.fsencode(name).decode(errors="replace")
