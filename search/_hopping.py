"""Basin hopping from every low minimum at once, with a steady supply of fresh starts.

Low minima of one molecule tend to have cells of like shape. So a hop keeps the cell, and moves one body in it.
"""

import numpy as np

from packseed.geometry._arrays import Floats
from packseed.search._landscape import Trials
from packseed.search._space_problem import SpaceProblem

_ROUNDS = 16
_FRESH = 0.25  # the share of a round that starts from random guesses
_MOST_HOPS = 8  # from one minimum in one round
_FATIGUE = 1.0  # kJ/mol that a minimum's claim to be hopped from loses each time that its hops double
_SWELLING = 1.05  # of the cell's lengths, to give a hop room
_NEW_CONFORMER = 0.3  # the share of hops that also draw one

_SPIN, _PLACE, _ORIENTATION, _BOTH = range(4)
_MOVES = (0.35, 0.15, 0.25, 0.25)


def hop(problem: SpaceProblem, budget: int, rng: np.random.Generator) -> Trials:
    """The distinct minima that about `budget` descents reach, lowest first."""
    size = -(-budget // _ROUNDS)
    minima, hops = problem.minima(problem.random_guesses(size, rng)), np.zeros(size)
    for _ in range(_ROUNDS - 1):
        distinct = minima.distinct()
        minima, hops = minima[distinct], hops[distinct]
        claims = minima.energies[:, None] + _FATIGUE * np.log2(1 + hops[:, None] + np.arange(_MOST_HOPS))
        parents = claims.argsort(axis=None, kind="stable")[: round((1 - _FRESH) * size)] // _MOST_HOPS
        fresh = problem.random_guesses(size, rng)
        hopped = _hopped(minima[parents], fresh[: len(parents)], problem.unit.parts, rng)
        minima = Trials.joined([minima, problem.minima(Trials.joined([hopped, fresh[len(parents) :]]))])
        hops = np.append(hops + np.bincount(parents, minlength=len(hops)), np.zeros(size))
    return minima[minima.distinct()]


def _hopped(trials: Trials, fresh: Trials, parts: int, rng: np.random.Generator) -> Trials:
    """In each trial, one body spins, or takes the place, the orientation or both of its like in `fresh`."""
    count, bodies = trials.conformers.shape
    body, move = rng.integers(bodies, size=count), rng.choice(len(_MOVES), size=count, p=_MOVES)

    (rows,) = np.nonzero(move == _SPIN)
    trials.poses[rows, body[rows], 1:] = _spun(trials.poses[rows, body[rows], 1:], rng)
    (rows,) = np.nonzero((move == _ORIENTATION) | (move == _BOTH))
    trials.poses[rows, body[rows], 1:] = fresh.poses[rows, body[rows], 1:]
    (rows,) = np.nonzero((move == _PLACE) | (move == _BOTH))
    trials.poses[rows, body[rows], :1] = rng.random((len(rows), 1, 3)) @ trials.states[rows, :3]

    same_unit = np.arange(bodies) // parts == body[:, None] // parts
    redrawn = same_unit & (rng.random((count, 1)) < _NEW_CONFORMER)
    trials.conformers[redrawn] = fresh.conformers[redrawn]
    trials.states[:, :3] *= _SWELLING
    trials.poses[:, :, 0] *= _SWELLING
    return trials


def _spun(axes: Floats, rng: np.random.Generator) -> Floats:
    """(n, 3, 3) axes turned about one of themselves. Half of the turns are half turns, which keep the bulk."""
    rows, pivot = np.arange(len(axes)), rng.integers(3, size=len(axes))
    angles = np.where(rng.random(len(axes)) < 0.5, np.pi, rng.uniform(0, 2 * np.pi, len(axes)))
    turned = (axes[rows, pivot - 2] + 1j * axes[rows, pivot - 1]) * np.exp(1j * angles)[:, None]
    axes[rows, pivot - 2], axes[rows, pivot - 1] = turned.real, turned.imag
    return axes
