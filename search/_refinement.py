"""Refinement in stages that centre the bounds on the best point and shrink them (Torda et al., section 3.5)."""

import numpy as np

from packseed.search._methods import OPTIMIZERS
from packseed.search._optimizer import Domain
from packseed.search._race import Problem, Race, Samples

# The reach of the bounds as a share of each variable's range; a run's evaluations per variable; and how many
# runs take part, beyond those to keep.
STAGES = [(0.1, 60, 24), (0.02, 120, 10), (2e-3, 250, 4), (1e-4, 500, 1)]


def refine(
    problem: Problem, samples: Samples, keep: int, rng: np.random.Generator, refiner: str = "catcma"
) -> Samples:
    for reach, length, runs in STAGES:
        samples = samples.ranked()[: keep + runs]
        radius = np.tile(reach * (problem.high - problem.low), (len(samples), 1))
        box = Domain(samples.points - radius, samples.points + radius, np.zeros_like(problem.periodic))
        optimizer = OPTIMIZERS[refiner](box, samples.points, radius / 5, rng)
        Race(problem, optimizer, samples).advance(length * len(problem.low))
    return samples.ranked()
