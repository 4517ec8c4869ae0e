"""A thousand molecules through Prefect, running again on them, and how cost grows with a library's size."""

from pathlib import Path

from benchmarks._commands import Cost, run, scratch
from benchmarks._markdown import table

MOLECULES = 1000
CHEAP = ["--groups", "p2", "--effort", "quick", "--engine", "direct"]


def _row(name: str, molecules: int, cost: Cost) -> list[object]:
    return [name, molecules, f"{cost.wall:.1f}", f"{cost.cpu / molecules:.3f}", f"{cost.megabytes:.0f}"]


def measure(data: Path) -> str:
    library = data / "molecules" / "compas1d_1000.csv"
    with scratch() as folder:
        run(folder, "pack", "--smiles", "CCO", "--engine", "prefect", "-o", "warm.h5")
        whole = run(folder, "pack", library, "--engine", "prefect")
        again = run(folder, "pack", library, "--engine", "direct")
        megabytes = (folder / "packings.h5").stat().st_size / 1e6
        heading, *lines = library.read_text().splitlines(keepends=True)
        (folder / "tenth.csv").write_text("".join([heading, *lines[::10]]))
        tenth = run(folder, "pack", "tenth.csv", *CHEAP, "-o", "tenth.h5")
        cheap = run(folder, "pack", library, *CHEAP, "-o", "cheap.h5")
    figures = table(
        ["Run", "Molecules", "Wall time (s)", "CPU a molecule (s)", "Peak memory (MB)"],
        [
            _row("17 plane groups, default effort, Prefect", MOLECULES, whole),
            _row("the same again, direct", MOLECULES, again),
            _row("p2, quick, direct", MOLECULES // 10, tenth),
            _row("p2, quick, direct", MOLECULES, cheap),
        ],
    )
    account = whole.errors.splitlines()[-1].partition(" Store:")[0]
    overhead = 1 - whole.workers_cpu / whole.cpu
    hours = whole.cpu / MOLECULES * 1e6 / 3600
    return f"""
# A library

`compas1d_1000.csv`: polycyclic aromatics from the COMPAS project, given as SMILES.

{figures}

{account} Everything outside the worker processes (Prefect, its local server, reading and storing) takes
{overhead:.1%} of the first run's CPU time. The store holds {megabytes:.0f} MB.

At that rate a million such molecules cost {hours:.0f} core hours and {megabytes:.0f} GB.

Kernels are compiled and Prefect's database is made beforehand. Memory is resident memory, summed over all
processes.
"""
