"""The least height at which a layer can be repeated with a given sideways shift.

An atom of layer k and one of layer 0, a distance ρ apart in the plane, forbid the heights at which they are
less than √(σ² − ρ²) apart in z, where σ is the sum of their radii. The least height that no pair forbids is
found by climbing: whenever a pair overlaps, go to the top of the interval that it forbids.
"""

import math

import numpy as np

from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._kernel import kernel, subroutine

_CLEARANCE = 1e-10  # Å, so that rounding cannot leave a pair overlapping


@kernel
def climb(
    shifts: Floats,
    slack: float,
    heights: Floats,
    ceiling: float,
    thickness: float,
    cell: Floats,
    atoms: Floats,
    bins: Ints,
    nearby: Floats,
) -> None:
    """Raise each of `heights` to the least that is free at its shift, or until it passes `ceiling`.

    With `slack`, a pair counts only where it overlaps for every shift within that distance in x and in y, so
    the result is a lower bound for that whole square.

    Args:
        shifts: (n, 2) fractional.
        atoms: (atoms, 4) fractional x and y, z and radius.
        bins: (na, nb, 2) for each bin of the cell, its first and last-plus-one rows of `nearby`.
        nearby: (rows, 4) Cartesian x, y, z and radius of the atoms that can touch something in a bin.
    """
    for n in range(len(shifts)):
        height, layer = heights[n], 1
        while height < ceiling and layer * height < thickness:
            u, v, lift = layer * shifts[n, 0], layer * shifts[n, 1], layer * height
            free = _free_lift(u, v, layer * slack, lift, layer * ceiling, cell, atoms, bins, nearby)
            height = free / layer if free > lift else height
            layer = 1 if free > lift and layer > 1 else layer + 1
        heights[n] = height


@subroutine
def _free_lift(
    u: float,
    v: float,
    slack: float,
    lift: float,
    ceiling: float,
    cell: Floats,
    atoms: Floats,
    bins: Ints,
    nearby: Floats,
) -> float:
    """Go round the atoms of one raised layer until all of them in a row are clear of the layer at rest."""
    atom = clear = 0
    while clear < len(atoms) and lift < ceiling:
        a, b = atoms[atom, 0] + u, atoms[atom, 1] + v
        a, b = a - np.floor(a), b - np.floor(b)
        x, y = a * cell[0, 0] + b * cell[1, 0], a * cell[0, 1] + b * cell[1, 1]
        rows = bins[
            min(int(a * bins.shape[0]), bins.shape[0] - 1), min(int(b * bins.shape[1]), bins.shape[1] - 1)
        ]
        clear += 1
        for row in range(rows[0], rows[1]):
            dx, dy = abs(nearby[row, 0] - x) + slack, abs(nearby[row, 1] - y) + slack
            level, contact = nearby[row, 2] - atoms[atom, 2], nearby[row, 3] + atoms[atom, 3]
            room = contact * contact - dx * dx - dy * dy
            if (lift - level) * (lift - level) < room:
                lift, clear = level + math.sqrt(room) + _CLEARANCE, 0
        atom = atom + 1 if atom + 1 < len(atoms) else 0
    return lift
