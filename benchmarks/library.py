"""A thousand molecules through Prefect, running again on them, and how cost grows with a library's size."""

from pathlib import Path

import numpy as np
from rdkit import Chem

from benchmarks._commands import Cost, run, scratch
from benchmarks._markdown import table

MOLECULES = 1000
CHEAP = ["--groups", "p2", "--effort", "quick", "--engine", "prefect"]


def _row(name: str, molecules: int, cost: Cost) -> list[object]:
    return [name, molecules, f"{cost.wall:.1f}", f"{cost.cpu / molecules:.3f}", f"{cost.megabytes:.0f}"]


def _naphthalenes(count: int) -> list[str]:
    """The lines of a SMILES file: distinct rigid molecules of one size, in a random order."""
    random = np.random.default_rng(0)
    lines: dict[str, None] = {}
    while len(lines) < count:
        substituents = random.choice(["[H]", "F", "Cl", "Br"], 8)
        smiles = "c1({})c({})c({})c({})c2c({})c({})c({})c({})c12".format(*substituents)
        lines[f"{Chem.CanonSmiles(smiles)}\n"] = None
    return list(lines)


def measure(data: Path) -> str:
    library = data / "molecules" / "compas1d_1000.csv"
    with scratch() as folder:
        run(folder, "pack", "--smiles", "CCO", "--engine", "prefect", "-o", "warm.h5")
        whole = run(folder, "pack", library, "--engine", "prefect")
        again = run(folder, "pack", library, "--engine", "direct")
        megabytes = (folder / "packings.h5").stat().st_size / 1e6
        lines = _naphthalenes(10 * MOLECULES)
        (folder / "tenth.smi").write_text("".join(lines[::10]))
        (folder / "tenfold.smi").write_text("".join(lines))
        tenth = run(folder, "pack", "tenth.smi", *CHEAP, "-o", "tenth.h5")
        tenfold = run(folder, "pack", "tenfold.smi", *CHEAP, "-o", "tenfold.h5")
    figures = table(
        ["Run", "Molecules", "Wall time (s)", "CPU a molecule (s)", "Peak memory (MB)"],
        [
            _row("17 plane groups, default effort, Prefect", MOLECULES, whole),
            _row("the same again, direct", MOLECULES, again),
            _row("naphthalenes, p2, quick, Prefect", MOLECULES, tenth),
            _row("naphthalenes, p2, quick, Prefect", len(lines), tenfold),
        ],
    )
    account = whole.errors.splitlines()[-1].partition(" Store:")[0]
    overhead = 1 - whole.workers_cpu / whole.cpu
    hours = whole.cpu / MOLECULES * 1e6 / 3600
    return f"""
# A library

`compas1d_1000.csv`: polycyclic aromatics from the COMPAS project, given as SMILES. The naphthalenes, with
random halogens, show how cost grows with the size of a library.

{figures}

The first run ends with "{account}" Its store holds {megabytes:.0f} MB.
Everything outside the worker processes (Prefect, its local server, reading and storing) takes {overhead:.1%}
of its CPU time.

At that rate a million such molecules cost {hours:.0f} core hours and {megabytes:.0f} GB.

Kernels are compiled and Prefect's database is made beforehand. Memory is resident memory, summed over all
processes.
"""
