"""Many runs of one optimiser on a function that takes all of their points at once."""

from collections.abc import Callable

import numpy as np

from packseed.geometry._arrays import Floats
from packseed.search._optimizer import Domain, Optimizer

Function = Callable[[Floats], Floats]  # (..., n) to (...)


def unbounded(starts: Floats) -> Domain:
    far = np.full(starts.shape, np.inf)
    return Domain(-far, far, np.zeros(starts.shape[1], dtype=bool))


def evaluations_to(target: float, f: Function, optimizer: Optimizer, budget: int) -> Floats:
    """How many evaluations each run takes to get below `target`; `inf` if `budget` is not enough."""
    counts, spent = [], 0
    while True:
        values = f(optimizer.ask()[0])
        optimizer.tell(values)
        spent += values.shape[1]
        going = np.flatnonzero(values.min(axis=1) >= target)
        counts += [spent] * (len(values) - len(going))
        if not len(going) or spent >= budget:
            return np.array(counts + [np.inf] * len(going))
        if len(going) < len(values):
            optimizer = optimizer.select(going)
