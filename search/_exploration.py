"""The coarse search: many runs from random starts, of which the worse half is dropped again and again."""

import math
from dataclasses import dataclass, replace

import numpy as np

from packseed.search._methods import OPTIMIZERS
from packseed.search._optimizer import Domain
from packseed.search._race import Problem, Race, Samples


@dataclass(frozen=True)
class Plan:
    """How a method spends its time.

    Attributes:
        cost: Of an evaluation together with the method's own work on it, where CatCMA's is 1.
        rounds: A run's evaluations per variable in each round.
        population: Samples of a generation per variable; None for the method's own.
        spread: Of the first samples, as a share of each variable's range.
    """

    cost: float
    rounds: tuple[int, ...]
    population: int | None = None
    spread: float = 0.12


PLANS = {
    "catcma": Plan(1.0, (24, 24, 32)),
    "fmnes": Plan(2.0, (24, 24, 32)),
    "mmes": Plan(1.0, (24, 24, 32)),
    "etr": Plan(3.0, (400,), population=20),
    "explo2": Plan(300.0, (12,)),
}


def explore(
    problem: Problem, method: str, budget: float, rng: np.random.Generator, *, choosing: bool = True
) -> Samples:
    """The best point of each run that lasted. `budget` is in evaluations by CatCMA.

    A method without categories, or one that is not `choosing`, takes them in turn from run to run.
    """
    kind, plan, n = OPTIMIZERS[method], PLANS[method], len(problem.low)
    rounds = [n * length * max(1, n // 4) for length in plan.rounds]
    runs = max(1, round(budget / plan.cost / sum(length / 2**k for k, length in enumerate(rounds))))
    choosing &= kind.handles_categories
    if not choosing:
        runs = max(runs, *problem.categories, 1)
    low, high = np.tile(problem.low, (runs, 1)), np.tile(problem.high, (runs, 1))
    domain = Domain(low, high, problem.periodic, problem.categories)
    starts = rng.uniform(domain.low, domain.high)
    optimizer = kind(
        domain if choosing else replace(domain, categories=()),
        starts,
        plan.spread * (domain.high - domain.low),
        rng,
        population=plan.population and plan.population * n,
        budget=sum(rounds),
    )
    in_turn = rng.permuted(np.arange(runs)[:, None] % np.array(problem.categories, dtype=np.int64), axis=0)
    best = Samples(starts.copy(), in_turn, np.full(runs, np.inf), np.full(runs, method))
    race = Race(problem, optimizer, best, choosing=choosing)
    race.advance(rounds[0])
    for length in rounds[1:]:
        race.keep(race.best.values.argsort()[: math.ceil(len(race.best) / 2)])
        race.advance(length)
    return race.best
