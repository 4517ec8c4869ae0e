"""EXPLO2, for objectives that are too costly for more than a few hundred calls.

Huntsman, "Parallel black-box optimization of expensive high-dimensional multimodal functions via magnitude"
(2022). Each new point minimises an interpolant of the values less a reward for lying far from the known
points, and the reward fades as the budget is spent.
"""

from copy import copy
from typing import ClassVar, Self

import numpy as np

from packseed.geometry._arrays import Bools, Floats, Ints
from packseed.search._explo2_kernels import interpolate, propose
from packseed.search._optimizer import Domain

_INTERPOLATED = 100  # n_σ: the surrogate is built from at most this many points


class EXPLO2:
    """An `Optimizer` whose population is the batch that may be evaluated in parallel.

    It searches the whole box, so it has no use for `sigma`. The start is its first point.
    """

    needs_bounds: ClassVar[bool] = True
    handles_categories: ClassVar[bool] = False

    def __init__(
        self,
        domain: Domain,
        starts: Floats,
        sigma: Floats,
        rng: np.random.Generator,
        *,
        population: int | None = None,
        budget: int | None = None,
    ) -> None:
        runs, n = starts.shape
        self._low, self._high = domain.low[:, None], domain.high[:, None]
        self._rng = rng
        self._batch = population or 1
        self._budget = budget or 25 * max(n, 4)
        self._starts = starts[:, None].copy()
        self._points = np.empty((runs, 0, n))  # in the unit cube; the last batch may await its values
        self._values = np.empty((runs, 0))
        self._predicted = np.empty((runs, 0))  # by the latest interpolant

    def ask(self) -> tuple[Floats, Ints]:
        runs, told = self._values.shape
        n, width = self._points.shape[2], self._high - self._low
        if told > n:
            batch, predicted = map(np.array, zip(*map(self._propose, range(runs)), strict=True))
        else:  # line 2
            batch, predicted = self._rng.random((runs, self._batch, n)), np.zeros((runs, told + self._batch))
        points = np.clip(self._low + width * batch, self._low, self._high)
        if told == 0:
            points[:, :1] = np.clip(self._starts, self._low, self._high)
            batch[:, :1] = (points[:, :1] - self._low) / np.where(width > 0, width, 1.0)
        self._points, self._predicted = np.concatenate([self._points[:, :told], batch], axis=1), predicted
        return points, np.zeros((runs, self._batch, 0), dtype=np.int64)

    def tell(self, values: Floats) -> None:
        self._values = np.concatenate([self._values, values], axis=1)

    def select(self, runs: Ints) -> Self:
        chosen = copy(self)
        chosen._low, chosen._high, chosen._starts = self._low[runs], self._high[runs], self._starts[runs]
        chosen._points, chosen._values = self._points[runs], self._values[runs]
        chosen._predicted = self._predicted[runs]
        return chosen

    @property
    def converged(self) -> Bools:
        runs, told = self._values.shape
        return np.full(runs, told >= self._budget)

    def _propose(self, run: int) -> tuple[Floats, Floats]:
        """A run's next batch, and the interpolant at all of its points, that batch included."""
        values = _finite(self._values[run])
        points = self._points[run, : len(values)]
        exploration = max(0.0, 1 - len(values) / self._budget)
        chosen = _downsample(values, np.abs(values - self._predicted[run, : len(values)]), exploration)
        least, span = values[chosen].min(), np.ptp(values[chosen]) or 1.0
        known = points[chosen]
        batch, coefficients = propose(
            known, (values[chosen] - least) / span, exploration, self._batch, self._rng
        )
        return batch, least + span * interpolate(np.concatenate([points, batch]), known, coefficients)


def _finite(values: Floats) -> Floats:
    """The values, with an infeasible point as bad as the worst feasible one, or just worse if all are equal."""
    feasible = values[np.isfinite(values)]
    if not len(feasible):
        return np.zeros_like(values)
    worst = feasible.max() + (np.ptp(feasible) == 0)
    return np.clip(values, feasible.min(), worst)


def _downsample(values: Floats, errors: Floats, exploration: float) -> Ints:
    """Line 7: the best points, and for the share `exploration` those that were predicted worst.

    The errors are absolute where the paper's are relative, so that the zero of the objective does not matter.
    """
    ranked = np.argsort(values, kind="stable")
    best, rest = np.split(ranked, [max(1, round(_INTERPOLATED * (1 - exploration)))])
    return np.concatenate([best, rest[np.argsort(-errors[rest], kind="stable")]])[:_INTERPOLATED]
