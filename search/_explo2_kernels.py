"""The surrogate of EXPLO2 and its minimisation, in the unit cube.

The paper takes the kernel exp(−t·d) at t = √ε, which costs half of the digits. Its limit t → 0 has a closed
form. Let K = [[d, 1], [1ᵀ, 0]] border the distances between the known points, let v = (‖x − x_k‖, 1), and
u = K⁻¹v. Then the interpolant of Eq. 1 is T = Σ y_k u_k, and the differential magnitude of Eq. 2 is
t·R, with R = u_last² / (v·u).
"""

import math

import numpy as np
from numba import njit

from packseed.geometry._arrays import Floats

_CORNERS = 100  # n_↔: the corners that give the range of R
_TRIES = 3  # n_↓: descents for each new point
_DESCENT_STEPS = 40
_CLOSEST = 1e-9  # known points stay about this far apart, so that K has an inverse


@njit(cache=True, nogil=True)
def propose(
    known: Floats, values: Floats, exploration: float, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Lines 12 to 28 of Algorithm 1: `count` new points, each repelled by the ones before it.

    `values` span at most 1. Also returns the interpolant's coefficients, for `interpolate`.
    """
    size, n = known.shape
    points = np.concatenate((known, np.empty((count, n))))
    coefficients = np.zeros(0)
    for new in range(size, size + count):
        inverse = _bordered_inverse(points[:new])
        if new == size:
            coefficients = np.ascontiguousarray(inverse[:, :-1]) @ values
        widest = max([_magnitude(corner, points[:new], inverse) for corner in _corners(n, rng)])
        weight, lowest = exploration / max(widest, 1e-300), np.inf
        for attempt in range(_TRIES):
            x, value = _descend(rng.random(n), points[:new], inverse, coefficients, weight)
            if attempt == 0 or value < lowest:
                points[new], lowest = x, value
        _step_aside(points[new], points[:new], rng)
    return points[size:], coefficients


@njit(cache=True, nogil=True)
def interpolate(points: Floats, known: Floats, coefficients: Floats) -> Floats:
    """T at each of the points."""
    return np.array([_bordered_distances(x, known) @ coefficients for x in points])


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _bordered_distances(x: Floats, known: Floats) -> Floats:
    """v: the distance from x to each known point, and then 1."""
    v = np.ones(len(known) + 1)
    for k in range(len(known)):
        square = 0.0
        for i in range(len(x)):
            square += (x[i] - known[k, i]) ** 2
        v[k] = math.sqrt(square)
    return v


@njit(cache=True, nogil=True)
def _bordered_inverse(known: Floats) -> Floats:
    bordered = np.ones((len(known) + 1, len(known) + 1))
    for k, x in enumerate(known):
        bordered[k] = _bordered_distances(x, known)
        bordered[k, k] = -1e-3 * _CLOSEST  # keeps K regular even if two points coincide
    bordered[-1, -1] = 0.0
    return np.ascontiguousarray(np.linalg.inv(bordered))


@njit(cache=True, nogil=True)
def _corners(n: int, rng: np.random.Generator) -> Floats:
    """Every corner of the cube, or a random choice where there are too many."""
    if n >= math.log2(_CORNERS):
        return np.floor(2 * rng.random((_CORNERS, n)))
    return ((np.arange(2**n)[:, None] >> np.arange(n)) & 1).astype(np.float64)


@njit(cache=True, nogil=True)
def _magnitude(x: Floats, known: Floats, inverse: Floats) -> float:
    """R: how much a point at x would add to the magnitude of the known points."""
    v = _bordered_distances(x, known)
    u = inverse @ v
    return u[-1] ** 2 / max(v @ u, _CLOSEST)


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _surrogate(
    x: Floats, known: Floats, inverse: Floats, coefficients: Floats, weight: float
) -> tuple[float, Floats]:
    """S = T − weight · R, and its gradient. T knows only the first of the points, which have values."""
    v = _bordered_distances(x, known)
    u = inverse @ v
    ratio = u[-1] / max(v @ u, _CLOSEST)
    value, gradient = coefficients[-1] - weight * ratio * u[-1], np.zeros(len(x))
    for k in range(len(known)):
        coefficient = coefficients[k] if k < len(coefficients) - 1 else 0.0
        value += coefficient * v[k]
        slope = (coefficient - 2 * weight * ratio * (inverse[-1, k] - ratio * u[k])) / max(v[k], _CLOSEST)
        for i in range(len(x)):
            gradient[i] += slope * (x[i] - known[k, i])
    return value, gradient


@njit(cache=True, nogil=True)
def _descend(
    x: Floats, known: Floats, inverse: Floats, coefficients: Floats, weight: float
) -> tuple[Floats, float]:
    """A local minimum of S in the cube, by projected gradient steps of Barzilai and Borwein's length."""
    value, gradient = _surrogate(x, known, inverse, coefficients, weight)
    length = 0.2 / max(np.abs(gradient).max(), 1e-12)
    for _ in range(_DESCENT_STEPS):
        trial = np.clip(x - length * gradient, 0.0, 1.0)
        step = trial - x
        if step @ step < 1e-10:
            break
        trial_value, trial_gradient = _surrogate(trial, known, inverse, coefficients, weight)
        if trial_value < value:
            curvature = step @ (trial_gradient - gradient)
            length = step @ step / curvature if curvature > 0 else 2 * length
            x, value, gradient = trial, trial_value, trial_gradient
        else:
            length /= 4
    return x, value


@njit(cache=True, nogil=True)
def _step_aside(x: Floats, known: Floats, rng: np.random.Generator) -> None:
    """S has a cusp at each known point, and a descent may end there. Then move x half way to a neighbour's
    distance, in a random direction: evaluating the same point again would teach nothing."""
    distances = _bordered_distances(x, known)[:-1]
    nearest = distances.argmin()
    spacing = max(np.sort(_bordered_distances(known[nearest], known)[:-1])[1], _CLOSEST)
    if distances[nearest] < 0.1 * spacing:
        direction = rng.standard_normal(len(x))
        moved = known[nearest] + 0.5 * spacing * direction / math.sqrt(direction @ direction)
        x[:] = np.clip(1 - np.abs(1 - np.abs(moved)), 0.0, 1.0)  # reflected into the cube
