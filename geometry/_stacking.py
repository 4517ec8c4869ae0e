"""From a layer to a crystal: the third cell vector of least height at which no two layers overlap."""

import math
from dataclasses import replace

import numpy as np

from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._crystal import Crystal
from packseed.geometry._elements import vdw_radii
from packseed.geometry._stacking_kernels import climb

TOLERANCE = 1e-3  # Å by which the height may exceed the least

_BIN = 1.0  # Å
_SMALLEST_SQUARE = 1e-4  # Å
_MOST_SQUARES = 4000  # of one size, so that a degenerate layer takes bounded time
_QUARTERS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
_CELLS_AROUND = np.indices((3, 3)).reshape(2, -1).T - 1
_ANY_DIRECTION = np.array([math.cos(0.3), math.sin(0.3)])  # on no mirror line


def stack(layer: Crystal) -> Crystal:
    """The layer with its third vector replaced. Its motions must be symmetries of the layer alone.

    Branch and bound over the sideways shift: squares of shifts are quartered, and those whose lower bound on
    the height cannot beat the best centre so far are dropped.
    """
    if not len(layer.numbers):
        return layer
    whole, cell = layer.filled(), np.ascontiguousarray(layer.cell[:2, :2])
    inverse, radii, z = np.linalg.inv(cell), vdw_radii(whole.numbers), whole.positions[:, 2]
    atoms = np.column_stack([whole.positions[:, :2] @ inverse % 1, z, radii])
    # Atoms that are far apart come one after another, so that a poor shift is found out early.
    atoms = atoms[np.argsort(np.arange(len(atoms)) * (math.sqrt(5) - 1) / 2 % 1 - radii)]
    thickness = (z + radii).max() - (z - radii).min()
    tables = (thickness, cell, atoms, *_neighbours_by_bin(atoms, cell))
    normals, limits = _distinct_shifts(layer)

    best = np.array([0.0, 0.0, 2 * thickness])
    centres, half = np.zeros((1, 2)), np.linalg.norm(cell, axis=1).sum() / 2
    floors = np.array([4 / 3 * math.pi * radii.max() ** 3 * abs(np.linalg.det(inverse))])  # one atom's volume
    while len(centres) and half > _SMALLEST_SQUARE:
        shifts = centres @ inverse
        climb(shifts, half, floors, best[2] - TOLERANCE, *tables)
        (alive,) = np.nonzero(floors < best[2] - TOLERANCE)
        alive = alive[floors[alive].argsort()[:_MOST_SQUARES]]
        heights = floors[alive]
        climb(shifts[alive], 0.0, heights, best[2], *tables)
        if heights.min(initial=np.inf) < best[2] - 1e-9:
            best = np.append(centres[alive[heights.argmin()]], heights.min())

        half /= 2
        centres = (centres[alive, None] + half * _QUARTERS).reshape(-1, 2)
        distinct = (centres @ normals.T <= limits + half * np.abs(normals).sum(axis=1)).all(axis=1)
        centres, floors = centres[distinct], floors[alive].repeat(4)[distinct]
    return replace(layer, cell=np.vstack([layer.cell[:2], best]))


def _distinct_shifts(layer: Crystal) -> tuple[Floats, Floats]:
    """Half planes n·shift ≤ limit that keep one of each set of shifts that the layer's symmetry makes alike."""
    # A motion that turns the layer over also swaps above and below.
    turns = layer.rotations[:, :2, :2] * layer.rotations[:, 2:, 2:]
    unturned = np.abs(layer.rotations - np.eye(3)).max(axis=(1, 2)) < 1e-9
    lattice = (layer.translations[unturned, None, :2] + _CELLS_AROUND @ layer.cell[:2, :2]).reshape(-1, 2)
    normals = np.vstack([lattice, turns @ _ANY_DIRECTION - _ANY_DIRECTION])
    return normals, np.append((lattice**2).sum(axis=1) / 2, np.zeros(len(turns))) + 1e-9


def _neighbours_by_bin(atoms: Floats, cell: Floats) -> tuple[Ints, Floats]:
    """The `bins` and `nearby` of `climb`."""
    counts = np.ceil(np.linalg.norm(cell, axis=1) / _BIN).astype(int)
    sides = cell / counts[:, None]
    reach = atoms[:, 3] + atoms[:, 3].max() + np.linalg.norm(_QUARTERS @ sides, axis=1).max() / 2
    spans = np.ceil(reach.max() * np.linalg.norm(np.linalg.inv(sides), axis=0)).astype(int)
    steps = np.indices(2 * spans + 1).reshape(2, -1).T - spans

    home, within = np.divmod(atoms[:, :2] * counts, 1)
    inside, around = (within - 0.5) @ sides, steps @ sides  # both from the middle of the atom's bin
    dx, dy = inside[:, :1] - around[:, 0], inside[:, 1:] - around[:, 1]
    atom, step = np.nonzero(dx * dx + dy * dy < reach[:, None] ** 2)
    a, b = ((home[:, axis].astype(int)[atom] + steps[step, axis]) % counts[axis] for axis in range(2))
    x = (a + 0.5) * sides[0, 0] + (b + 0.5) * sides[1, 0] + dx[atom, step]
    y = (a + 0.5) * sides[0, 1] + (b + 0.5) * sides[1, 1] + dy[atom, step]

    index = a * counts[1] + b
    order = index.astype(np.min_scalar_type(counts.prod())).argsort(kind="stable")  # a radix sort if short
    sizes = np.bincount(index, minlength=counts.prod())
    bins = np.column_stack([sizes.cumsum() - sizes, sizes.cumsum()]).reshape(*counts, 2)
    return bins, np.column_stack([x[order], y[order], atoms[atom[order], 2], atoms[atom[order], 3]])
