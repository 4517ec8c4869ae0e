"""Many runs of an optimiser on one problem, with the best point of each kept and the poor runs dropped."""

from dataclasses import dataclass, fields
from typing import Protocol, Self

import numpy as np

from packseed.geometry._arrays import Bools, Floats, Ints
from packseed.geometry._kernel import kernel
from packseed.search._optimizer import Domain, Optimizer


class Problem(Protocol):
    low: Floats
    high: Floats
    periodic: Bools
    categories: tuple[int, ...]

    def domain(self, runs: int) -> Domain: ...

    def __call__(self, points: Floats, choices: Ints) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Samples:
    """Evaluated points, (n, variables), with their (n, categories) choices and the method that found each."""

    points: Floats
    choices: Ints
    values: Floats
    methods: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(self.points[rows], self.choices[rows], self.values[rows], self.methods[rows])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def ranked(self) -> Self:
        return self[self.values.argsort(kind="stable")]


class Race:
    """An optimiser's runs, and the best sample of each.

    Args:
        best: One sample for each run, to be improved in place.
        choosing: Whether the optimiser makes the choices. If not, each run keeps those of its sample.
    """

    def __init__(
        self, problem: Problem, optimizer: Optimizer, best: Samples, *, choosing: bool = False
    ) -> None:
        self._problem, self._optimizer, self._choosing, self.best = problem, optimizer, choosing, best

    def advance(self, evaluations: int) -> None:
        """Give each run this many evaluations, rounded up to whole generations."""
        best, choices = self.best, None
        while evaluations > 0:
            points, asked = self._optimizer.ask()
            if self._choosing:
                choices = asked
            elif choices is None or choices.shape[1] != points.shape[1]:
                choices = best.choices[:, None].repeat(points.shape[1], axis=1)
            values = self._problem(points, choices)
            self._optimizer.tell(values)
            _record(points, choices, values, best.points, best.choices, best.values)
            evaluations -= points.shape[1]

    def keep(self, runs: Ints) -> None:
        self._optimizer, self.best = self._optimizer.select(runs), self.best[runs]


@kernel
def _record(
    points: Floats, choices: Ints, values: Floats, best_points: Floats, best_choices: Ints, best: Floats
) -> None:
    for run in range(len(values)):
        for k in range(values.shape[1]):
            if values[run, k] < best[run]:
                best[run] = values[run, k]
                for i in range(points.shape[2]):
                    best_points[run, i] = points[run, k, i]
                for c in range(choices.shape[2]):
                    best_choices[run, c] = choices[run, k, c]
