"""One reader for each kind of input: a module whose `read(path, columns)` yields what it finds."""

from collections.abc import Generator
from importlib import import_module
from pathlib import Path

from packseed.geometry._errors import PackseedError
from packseed.pipeline._readers._found import Columns, Found, NoMolecules
from packseed.pipeline._readers._text import first_bytes, plain_name

FORMATS = {
    "_delimited": (".smi", ".smiles", ".ism", ".can", ".cxsmiles", ".csv", ".tsv", ".tab", ".txt", ".dat"),
    "_xlsx": (".xlsx", ".xlsm"),
    "_sdf": (".sdf", ".sd", ".mol", ".mdl"),
    "_mol2": (".mol2", ".ml2"),
    "_pdb": (".pdb", ".ent"),
    "_xyz": (".xyz", ".extxyz"),
    "_gaussian": (".gjf", ".com", ".gau", ".gjc"),
    "_cif": (".cif",),
    "_wkt": (".wkt",),
}
# What gives a format away, whatever the file is called.
_SIGNATURES = {b" V2000": "_sdf", b" V3000": "_sdf", b"@<TRIPOS>": "_mol2"}


def read_file(path: Path, columns: Columns) -> Generator[Found, None, None]:
    """The records of a file, as they are asked for. Trouble with the file as a whole is a PackseedError."""
    try:
        records = import_module(f"{__name__}.{_reader(path)}").read(path, columns)
        if (first := next(records, None)) is None:
            raise NoMolecules("no molecule was found in it")
        yield first
        yield from records
    except OSError as error:
        raise PackseedError(f"it cannot be read ({error.strerror or error})") from error


def _reader(path: Path) -> str:
    suffix = plain_name(path).suffix.lower()
    reader = next((name for name, suffixes in FORMATS.items() if suffix in suffixes), None)
    if reader is None:
        if suffix in (".xls", ".ods", ".numbers"):
            raise PackseedError(f"packseed does not read {suffix} workbooks; save it as .xlsx or .csv")
        known = ", ".join(suffixes[0] for suffixes in FORMATS.values())
        raise NoMolecules(f"its name does not end in that of a molecule format (.csv, {known})")
    head = first_bytes(path)
    if not head.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise NoMolecules("the file is empty")
    if head.startswith(b"PK\3\4"):
        return "_xlsx"
    return next((name for mark, name in _SIGNATURES.items() if mark in head), reader)
