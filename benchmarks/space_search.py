"""Ways to search a space group, side by side at equal CPU time."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks._known_crystals import from_smiles
from benchmarks._markdown import table
from packseed.geometry._space_groups import space_group
from packseed.search._hopping import hop
from packseed.search._landscape import Trials
from packseed.search._methods import METHODS
from packseed.search._space_problem import SpaceProblem
from packseed.search._steering import steer

Strategy = Callable[[SpaceProblem, int, np.random.Generator], Trials]

_SECONDS = 1.0
_SEEDS = 3
_LOWEST = 20

# The title, SMILES, conformers, group and Z′ of each job.
_JOBS = [
    ("Rigid", "O=C1c2ccccc2-c2cc(O)ccc12", 1, "P21/c", 1),
    ("5 conformers", "CC(=O)NCCO", 5, "P21/c", 1),
    ("Z′ = 2", "c1cn[nH]c1", 1, "Pna21", 2),
    ("Hydrate", "OC(=O)c1ccncc1.O", 1, "P21/c", 1),
    ("Z′ = 6", "NC=O", 1, "P1", 6),
]


def _restarts(problem: SpaceProblem, budget: int, rng: np.random.Generator) -> Trials:
    return problem.landscape.relax(problem.random_guesses(budget, rng), problem.objective.coarse)


def _pressed(problem: SpaceProblem, budget: int, rng: np.random.Generator) -> Trials:
    return problem.minima(problem.random_guesses(budget, rng))


def _culled(problem: SpaceProblem, budget: int, rng: np.random.Generator, *, steps: int) -> Trials:
    """The best quarter after the press and this many evaluations of the energy goes on."""
    press, coarse = problem.objective.press, problem.objective.coarse
    stages = [press, coarse._replace(budget=steps)] if steps else [press]
    best = problem.landscape.relax(problem.random_guesses(budget, rng), *stages).lowest(budget // 4)
    return problem.landscape.relax(best, coarse)


def _steered(problem: SpaceProblem, budget: int, rng: np.random.Generator, *, method: str) -> Trials:
    return steer(problem, method, budget, rng)


_STRATEGIES: dict[str, Strategy] = {
    "random restarts": _restarts,
    "pressed restarts": _pressed,
    "densest quarter first": partial(_culled, steps=0),
    "poor starts dropped early": partial(_culled, steps=6),
    "**basin hopping**": hop,
    **{method: partial(_steered, method=method) for method in METHODS},
}


def _runs(problem: SpaceProblem, strategy: Strategy) -> list[Trials]:
    """Each with the budget that a pilot run shows to take `_SECONDS`."""
    strategy(problem, 16, np.random.default_rng(0))  # load its kernels
    start = time.process_time()
    strategy(problem, 256, np.random.default_rng(0))
    budget = round(256 * _SECONDS / (time.process_time() - start))
    return [strategy(problem, budget, np.random.default_rng(seed)) for seed in range(1, _SEEDS + 1)]


def _column(problem: SpaceProblem) -> list[str]:
    runs = [_runs(problem, strategy) for strategy in _STRATEGIES.values()]
    known = Trials.joined([run for some in runs for run in some])
    known = known[known.distinct()[:_LOWEST]]

    def share(run: Trials) -> float:
        same = np.abs(run.energies[:, None] - known.energies) < 0.03
        return (same & (np.abs(run.volumes[:, None] / known.volumes - 1) < 0.003)).any(axis=0).mean()

    def rise(run: Trials) -> float:
        return run.energies.min() - known.energies[0]

    return [f"{np.mean(list(map(share, some))):.0%} (+{np.mean(list(map(rise, some))):.1f})" for some in runs]


def measure(data: Path) -> str:
    columns = [
        _column(SpaceProblem(from_smiles(smiles, conformers), space_group(group), z_prime=z_prime))
        for _, smiles, conformers, group, z_prime in _JOBS
    ]
    jobs = "; ".join(f"{title}: `{smiles}` in {group}" for title, smiles, _, group, _ in _JOBS)
    return f"""
# Searching a space group

Each way gets about {_SECONDS:.0f} CPU second. A cell gives the share that it finds of the {_LOWEST} lowest
minima that any run found, and in brackets how far its best lies above the lowest, in kJ/mol; both are means
of {_SEEDS} runs. The five optimisers choose starts, and are told the energy of the minimum that each leads to.

{table(["Search", *(job[0] for job in _JOBS)], zip(_STRATEGIES, *columns, strict=True))}

{jobs}.
"""
