"""Basin hopping from every low minimum at once, with a steady supply of fresh starts."""

import numpy as np

from packseed.search._landscape import Trials
from packseed.search._space_problem import SpaceProblem

_ROUNDS = 16
_FRESH = 0.3  # the share of a round that starts from random guesses
_FATIGUE = 1.0  # kJ/mol that a minimum's claim to be hopped from loses each time its hops double
_SWELLING = 1.05  # of the cell's lengths, to give a hop room


def hop(problem: SpaceProblem, budget: int, rng: np.random.Generator) -> Trials:
    """The distinct minima that `budget` descents reach."""
    size = -(-budget // _ROUNDS)
    minima = problem.minima(problem.random_guesses(size, rng))
    hops = np.zeros(size)
    for _ in range(_ROUNDS - 1):
        distinct = minima.distinct()
        minima, hops = minima[distinct], hops[distinct]
        claims = minima.energies[:, None] + _FATIGUE * np.log2(1 + hops[:, None] + np.arange(8))
        parents = claims.argsort(axis=None, kind="stable")[: round((1 - _FRESH) * size)] // 8
        hops += np.bincount(parents, minlength=len(hops))
        fresh = problem.random_guesses(size, rng)
        guesses = [_disturbed(problem, minima[parents], fresh[: len(parents)], rng), fresh[len(parents) :]]
        minima = Trials.joined([minima, problem.minima(Trials.joined(guesses))])
        hops = np.append(hops, np.zeros(size))
    return minima[minima.distinct()]


MOVES = [0.25, 0.25, 0.25, 0.25, 0.0]
SHAKE = [0.2, 0.7]


def _disturbed(problem: SpaceProblem, trials: Trials, fresh: Trials, rng: np.random.Generator) -> Trials:
    count, bodies = trials.conformers.shape
    rows, body, move = np.arange(count), rng.integers(bodies, size=count), rng.choice(5, size=count, p=MOVES)
    pose, other = trials.poses[rows, body], fresh.poses[rows, body]
    other[:, 0] = (other[:, :1] @ np.linalg.solve(fresh.states[:, :3], trials.states[:, :3]))[:, 0]
    # spin
    axis = rng.integers(3, size=count)
    angle = np.where(rng.random(count) < 0.5, np.pi, rng.uniform(0, 2 * np.pi, count)) * (move == 0)
    u, v = pose[rows, 1 + (axis + 1) % 3], pose[rows, 1 + (axis + 2) % 3]
    cos, sin = np.cos(angle)[:, None], np.sin(angle)[:, None]
    pose[rows, 1 + (axis + 1) % 3], pose[rows, 1 + (axis + 2) % 3] = cos * u + sin * v, cos * v - sin * u
    pose[(move == 1) | (move == 4), 0] = other[(move == 1) | (move == 4), 0]
    pose[(move == 2) | (move == 4), 1:] = other[(move == 2) | (move == 4), 1:]
    trials.poses[rows, body] = pose
    same_unit = np.arange(bodies) // problem.unit.parts == body[:, None] // problem.unit.parts
    change = same_unit & (rng.random((count, 1)) < 0.3)
    trials.conformers[change] = fresh.conformers[change]
    shaken = (move == 3)[:, None]
    amounts = rng.normal(0, SHAKE[0], (count, len(problem.landscape.strains) - 1)) * shaken
    stretches = _SWELLING * problem.landscape.stretches(amounts)
    trials.states[:, :3] = trials.states[:, :3] @ stretches
    trials.poses[:, :, 0] = (
        trials.poses[:, :, 0] @ stretches + rng.normal(0, SHAKE[1], (count, bodies, 3)) * shaken[..., None]
    )
    return trials
