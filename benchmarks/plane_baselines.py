"""CPU time to the same density: packseed, the paper's formulation, and `cmaes` with shapely."""

import math
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import cmaes
import numpy as np
import shapely

from benchmarks._markdown import table
from benchmarks._paper_formulation import best_densities
from benchmarks._shapes import OCTAGON_DENSITY, ngon
from packseed.geometry._arrays import Floats
from packseed.geometry._molecule import Molecule
from packseed.search._plane import search_plane

GAP = 1e-7
LIMIT = 30.0  # CPU seconds, after which a run is given up

_CELLS = np.indices((5, 5)).reshape(2, -1).T - 2


def packseed(vertices: Floats, seed: int) -> Iterator[float]:
    for attempt in count():
        shape = Molecule.from_polygon(vertices)
        yield search_plane(shape, "p2", effort="quick", seed=1000 * seed + attempt).refine()[0].density


def by_hand(vertices: Floats, seed: int) -> Iterator[float]:
    """CMA-ES with restarts on the paper's six variables, ranking every packing above every overlap."""
    rng, area = np.random.default_rng(seed), shapely.Polygon(vertices).area
    while True:
        optimizer = cmaes.CMA(rng.random(6), 0.25, np.tile([0.0, 1.0], (6, 1)), seed=int(rng.integers(2**31)))
        while not optimizer.should_stop():
            points = [optimizer.ask() for _ in range(optimizer.population_size)]
            values = [_penalised_area(point, vertices) for point in points]
            optimizer.tell(list(zip(points, values, strict=True)))
            yield 2 * area / min(values)


def _penalised_area(point: Floats, vertices: Floats) -> float:
    diameter = 2 * np.linalg.norm(vertices, axis=1).max()
    x, y, angle, a, b, gamma = point * [1, 0.5, math.tau, 2 * diameter, 2 * diameter, math.pi / 2]
    cell = np.array([[a, 0], [b * math.cos(gamma), b * math.sin(gamma)]])
    own = vertices @ [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
    offsets = np.vstack([_CELLS[13:], _CELLS + np.array([1 - 2 * x, -2 * y])]) @ cell
    turns = np.repeat([1, -1], [12, 25])
    near = np.linalg.norm(offsets, axis=1) < diameter
    others = shapely.polygons(turns[near, None, None] * own + offsets[near, None])
    overlap = shapely.area(shapely.intersection(shapely.polygons(own), others)).sum()
    return 100 + overlap if overlap > 0 else a * b * math.sin(gamma)


def _seconds_to(target: float, densities: Iterator[float]) -> tuple[float, float]:
    """The CPU time until the target or the limit, and the best density by then."""
    start, best = time.process_time(), 0.0
    while best < target and time.process_time() - start < LIMIT:
        best = max(best, next(densities))
    return time.process_time() - start, best


def measure(data: Path) -> str:
    octagon, rows, ours = ngon(8).polygon, [], math.nan
    for name, method, runs in (
        ("packseed", packseed, 21),
        ("`cmaes` and shapely", by_hand, 5),
        ("the paper's formulation", best_densities, 1),
    ):
        next(method(octagon, 0))
        results = np.array(
            [_seconds_to(OCTAGON_DENSITY - GAP, method(octagon, seed)) for seed in range(runs)]
        )
        seconds, density = np.median(results, axis=0)
        ours = seconds if method is packseed else ours
        bound = "over " if density < OCTAGON_DENSITY - GAP else ""
        reached = f"{(results[:, 1] >= OCTAGON_DENSITY - GAP).sum()} of {runs}"
        gap = f"{abs(OCTAGON_DENSITY - density):.0e}"
        rows.append([name, reached, gap, f"{bound}{seconds:.3g}", f"{bound}{seconds / ours:,.0f}"])
    return f"""
# Plane groups against two baselines

CPU time until a packing of regular octagons in p2 is within {GAP:g} of the optimum, as the median over seeds.
A run is given up after {LIMIT:.0f} s. Compiling is left out.

{table(["Method", "Runs that got there", "Gap at the end", "CPU (s)", "Times packseed's"], rows)}

- packseed repeats `--effort quick`, with the overlap check, until it gets there.
- The second is what a user would write: `cmaes.CMA` with restarts, on the cell's lengths and angle and the
  octagon's pose, with shapely's area of overlap as the constraint.
- The third is [the paper's method](etr.md) with its own stages of refinement, compiled. The paper needs 87
  stages for this gap.
"""
