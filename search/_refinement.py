"""Refinement in stages that centre the bounds on the best points and shrink them (Torda et al., section 3.5)."""

import math

import numpy as np

from packseed.search._methods import OPTIMIZERS
from packseed.search._optimizer import Domain
from packseed.search._plane_problem import PlaneProblem
from packseed.search._samples import Samples, best_of_runs
from packseed.search._sliding import slide

REACHES = [0.1, 0.03, 0.01]  # of each stage's bounds, as a share of each variable's range
_LONGEST_STEP = 0.07
_PATIENCE = 12.0
_CENTRES = 4
_REFINER_LENGTH = 30  # evaluations per variable
SHARE=0.1

def refine(
    problem: PlaneProblem, samples: Samples, keep: int, rng: np.random.Generator, refiner: str | None = None
) -> Samples:
    patience = _PATIENCE if keep == 1 else math.inf
    fresh = np.arange(math.ceil(SHARE*len(samples)))
    samples = slide(problem, samples[samples.values.argsort()], _LONGEST_STEP, patience).distinct()
    for reach in REACHES:
        starts = restart(problem, samples[fresh % min(_CENTRES, len(samples))], reach, rng, refiner)
        starts = Samples.joined(samples[: 2 * keep], starts)
        samples = Samples.joined(slide(problem, starts, min(reach, _LONGEST_STEP), patience), samples[2*keep:]).distinct()
    return samples[:keep]


def restart(
    problem: PlaneProblem, centres: Samples, reach: float, rng: np.random.Generator, refiner: str | None
) -> Samples:
    """A new point within the bounds around each centre: the best of a run of `refiner`, or a random one."""
    radius = np.tile(reach * (problem.high - problem.low), (len(centres), 1))
    box = Domain(centres.points - radius, centres.points + radius, np.zeros_like(problem.periodic))
    if refiner is None:
        return Samples(rng.uniform(box.low, box.high), centres.choices, centres.values, centres.methods)
    optimizer = OPTIMIZERS[refiner](box, centres.points, radius / 3, rng)
    best = best_of_runs(problem, optimizer, _REFINER_LENGTH * len(problem.low), centres.choices)
    return Samples(*best, centres.methods)
