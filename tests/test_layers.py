import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BELOW = {
    "geometry": set(),
    "search": {"geometry"},
    "export": {"geometry"},
    "pipeline": {"search", "export", "geometry"},
    "flows": {"pipeline", "search", "export", "geometry"},
}


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", BELOW)
def test_imports_go_one_way(package):
    used = {name.split(".")[1] for name in imports(package) if name.startswith("packseed.")}
    assert package in used
    assert used <= BELOW[package] | {package}


def test_only_flows_imports_prefect():
    assert {package for package in BELOW for name in imports(package) if name.startswith("prefect")} == {
        "flows"
    }


def test_the_command_line_starts_without_the_slow_libraries():
    code = "import sys, packseed.flows._cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "h5py" in loaded
    assert not loaded & {"prefect", "numba", "rdkit", "scipy", "pymatgen", "matplotlib", "pandas", "shapely"}
