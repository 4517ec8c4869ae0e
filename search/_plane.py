"""From a molecule to its densest packings in one plane group."""

from dataclasses import dataclass, replace

import numpy as np

from packseed.geometry._errors import MoleculeError
from packseed.geometry._molecule import Molecule
from packseed.geometry._overlap import outlines_overlap
from packseed.geometry._packing import Packing
from packseed.geometry._plane_groups import plane_group
from packseed.geometry._stacking import stack
from packseed.search._exploration import explore
from packseed.search._plane_problem import PlaneProblem
from packseed.search._samples import Samples
from packseed.search._refinement import refine

_EFFORTS = {"quick": 0.25, "normal": 1.0, "thorough": 10.0}


@dataclass(frozen=True, eq=False)
class PlaneCandidates:
    """What the search found, before refinement."""

    problem: PlaneProblem
    samples: Samples
    shape: str
    effort: str
    keep: int
    seed: int

    @property
    def evaluations(self) -> int:
        """Of the cell's scale, so far: `refine` adds its own."""
        return self.problem.evaluations

    def layers(self) -> list[Packing]:
        best = refine(self.problem, self.samples, self.keep, np.random.default_rng([self.seed, 1]))
        return list(map(self.problem.layer, best.points, best.choices, best.values, best.methods.tolist()))

    def refine(self) -> list[Packing]:
        """The best distinct packings, checked and stacked, with the least area per molecule first."""
        layers = self.layers()
        if any(map(outlines_overlap, layers)):
            raise MoleculeError(f"A packing in {layers[0].group} failed the check for overlap.")
        if self.shape == "atoms" and self.problem.molecule.polygon is None:
            from packseed.search._interlock import interlock

            layers = interlock(self.problem.molecule, layers, effort=self.effort, seed=self.seed)
        return [replace(layer, crystal=stack(layer.crystal)) for layer in layers[: self.keep]]


def search_plane(
    molecule: Molecule,
    group: str,
    *,
    view: str = "face",
    offset: float | None = None,
    shape: str = "hull",
    method: tuple[str, ...] | None = None,
    effort: str = "normal",
    keep: int = 1,
    z_prime: int = 1,
    seed: int = 0,
) -> PlaneCandidates:
    """Search coarsely with each method. The result depends on the arguments alone."""
    seed %= 2**64
    problem = PlaneProblem(molecule, plane_group(group), view, offset, z_prime)
    rng = np.random.default_rng([seed, 0])
    methods = method or ("etr", "catcma")
    budget = 160 * _EFFORTS[effort] / len(methods)
    samples = Samples.joined(*(explore(problem, name, budget, rng) for name in methods))
    return PlaneCandidates(problem, samples, shape, effort, keep, seed)
