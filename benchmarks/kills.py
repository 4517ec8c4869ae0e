"""SIGKILL at random moments: does the store always open, and does the run resume to the same result?"""

import subprocess
import time
from pathlib import Path

import h5py
import numpy as np

from benchmarks._commands import PACKSEED, run, scratch
from packseed.export import Store

KILLS = 20
MOLECULES = 150


def _read(_: str, item: h5py.HLObject) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]


def _read_whole(path: Path) -> int:
    """The number of packings, after reading every dataset with h5py alone."""
    if not path.exists():
        return 0
    with h5py.File(path) as file:
        file.visititems(_read)
        return len(file["packings/id"])


def _contents(path: Path) -> set[tuple[str, str, bytes]]:
    records = Store(path).query(duplicates=True)
    return {(record.id, record.molecule, record.to_ase().positions.tobytes()) for record in records}


def measure(data: Path) -> str:
    random = np.random.default_rng(0)
    with scratch() as folder:
        lines = (data / "molecules" / "compas1d_1000.csv").read_text().splitlines(keepends=True)
        (folder / "library.csv").write_text("".join(lines[: MOLECULES + 1]))
        command = ["pack", "library.csv", "--effort", "quick", "--engine", "direct"]
        unbroken = run(folder, *command, "-o", "unbroken.h5")
        counts, landed = [], 0
        for _ in range(KILLS):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            with subprocess.Popen([PACKSEED, *command], cwd=folder, **quiet) as process:
                time.sleep(random.uniform(0.3, 3.5 + unbroken.wall / KILLS))
                landed += process.poll() is None
                process.kill()
            counts.append(_read_whole(folder / "packings.h5"))
        run(folder, *command)
        resumed, expected = _contents(folder / "packings.h5"), _contents(folder / "unbroken.h5")
    return f"""
# Killing a run

One run over {MOLECULES} molecules and 17 plane groups was started {KILLS} times, and got SIGKILL at a random
moment; {landed} of the kills found it running. After each, h5py alone read every dataset of the store, which
held these numbers of packings: {", ".join(map(str, counts))}.

A last run finished the work. Of an unbroken run's {len(expected):,} records, {len(resumed & expected):,} came
back with the same id and the same coordinates to the last bit, beside {len(resumed - expected)} others.
"""
