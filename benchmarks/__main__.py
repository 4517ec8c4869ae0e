"""`python -m benchmarks --data FOLDER [NAME...]` measures, and rewrites `docs/figures/NAME.md`."""

import argparse
import importlib
import os
import pkgutil
import platform
import re
from pathlib import Path

HERE = Path(__file__).parent
FIGURES = HERE.parent / "docs" / "figures"


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of an {processor}, Python {platform.python_version()}"


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules([str(HERE)]) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; default all")
    parser.add_argument("--data", type=Path, required=True, help="the folder of reference data")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"there is no benchmark named {', '.join(sorted(unknown))}")
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for name in arguments.names or names:
        page = importlib.import_module(f"benchmarks.{name}").measure(arguments.data.resolve()).strip()
        print(page)
        command = f"python -m benchmarks --data DATA {name}"
        (FIGURES / f"{name}.md").write_text(f"{page}\n\nWritten by `{command}` on {machine()}.\n", "utf-8")


if __name__ == "__main__":
    main()
