"""What lengths, angles and flatness say about bond orders and missing hydrogens."""

from itertools import combinations
from typing import Literal

import numpy as np

from packseed.geometry._arrays import Floats, Ints
from packseed.pipeline._readers._elements import COVALENT_RADII, IS_METAL
from packseed.pipeline._readers._lewis import Evidence

# A calculation's input has all of its hydrogens or none. Diffraction often misses those of water and of OH groups.
Hydrogens = Literal["complete", "measured"]

# A bond's length over the sum of its covalent radii, below which it is likelier double, or triple, than not.
_DOUBLE = {(6, 6): 0.95, (6, 7): 0.915, (6, 8): 0.91, (7, 7): 0.93, (7, 8): 0.93}
_OTHER_DOUBLE, _TRIPLE = 0.93, 0.83
_PER_LENGTH = 15.0
_TIE_BREAK = 0.05  # the weight of the geometry where the hydrogens settle nearly everything
_LINEAR = 155.0  # degrees


def evidence_of_geometry(numbers: Ints, positions: Floats, bonds: Ints, hydrogens: Hydrogens) -> Evidence:
    elements = np.sort(numbers[bonds], axis=1)
    lengths = np.linalg.norm(positions[bonds[:, 0]] - positions[bonds[:, 1]], axis=1)
    ratios = lengths / COVALENT_RADII[elements].sum(axis=1)
    doubles = [_DOUBLE.get((first, second), _OTHER_DOUBLE) for first, second in elements.tolist()]
    raising = _PER_LENGTH * np.column_stack([ratios - doubles, ratios - _TRIPLE])
    raising[elements[:, 0] == 1] = np.inf
    no_charges, no_limit = np.zeros_like(numbers), np.full_like(numbers, 6)

    heavy_only = 1 not in numbers and (hydrogens == "measured" or (elements == 6).any(axis=1).sum() > 0)
    bare_carbons = (numbers == 6).any() and not (elements == (1, 6)).all(axis=1).any()
    if not (heavy_only or (bare_carbons and len(numbers) > 1)) or (
        len(numbers) == 2 and hydrogens == "complete" and ratios.min(initial=1) < _TRIPLE
    ):
        unseen = np.where(np.isin(numbers, (7, 8)) & (hydrogens == "measured"), 1.7, np.inf)
        return Evidence(_TIE_BREAK * raising, unseen, no_limit, no_charges)

    near: list[list[int]] = [[] for _ in numbers]
    for first, second in bonds[~IS_METAL[elements].any(axis=1)].tolist():
        near[first].append(second)
        near[second].append(first)
    angles = [_angles(positions, atom, others) for atom, others in enumerate(near)]
    leanings = np.array([_leaning(numbers, positions, near, atom, one) for atom, one in enumerate(angles)])
    raising[:, 0] += leanings[bonds].sum(axis=1) + [_twist(positions, near, *pair) for pair in bonds.tolist()]
    bent = np.array([0 < max(one, default=0) < _LINEAR for one in angles]) & (numbers <= 8)
    hydrogen = np.select([numbers == 6, np.isin(numbers, (7, 8, 16)) & heavy_only], [0.05, 0.0], np.inf)
    hydrogen[np.isin(numbers, (5, 14, 15)) | (np.isinf(hydrogen) & np.isin(numbers, (7, 8)))] = 1.7
    return Evidence(raising, hydrogen, np.where(bent, 1, no_limit), no_charges)


def _angles(positions: Floats, atom: int, others: list[int]) -> list[float]:
    return [
        _angle(positions[one] - positions[atom], positions[two] - positions[atom])
        for one, two in combinations(others, 2)
    ]


def _angle(first: Floats, second: Floats) -> float:
    cosine = first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-12)
    return float(np.degrees(np.arccos(min(1.0, max(-1.0, cosine)))))


def _leaning(
    numbers: Ints, positions: Floats, near: list[list[int]], atom: int, angles: list[float]
) -> float:
    """What an atom's angles add to the cost of a double bond at it."""
    if numbers[atom] in (6, 7) and len(angles) == 1 and angles[0] > _LINEAR:
        return -1.5
    if numbers[atom] == 6 and len(angles) == 3:
        return float(np.interp(sum(angles), [335, 357], [1.0, -0.8]))
    if numbers[atom] == 6 and len(angles) == 1:
        return float(np.interp(angles[0], [112, 120], [0.0, -0.25]))
    if numbers[atom] == 7 and sum(angles) > 350:  # nitro groups and N-oxides are worth their two charges
        oxides = [other for other in near[atom] if numbers[other] == 8 and len(near[other]) == 1]
        if any(np.linalg.norm(positions[other] - positions[atom]) < 1.34 for other in oxides):
            return -2.0
    return 0.0


def _twist(positions: Floats, near: list[list[int]], first: int, second: int) -> float:
    """What the torsions about a bond add to the cost of its being double."""
    axis = positions[second] - positions[first]

    def across(atom: int, partner: int) -> list[Floats]:
        arms = [positions[other] - positions[atom] for other in near[atom] if other != partner]
        return [
            arm - axis * (arm @ axis) / (axis @ axis)
            for arm in arms
            if _angle(arm, axis) % 180 > 180 - _LINEAR < 180 - _angle(arm, axis)
        ]

    torsions = [_angle(one, two) for one in across(first, second) for two in across(second, first)]
    if not torsions:
        return 0.0
    return float(
        np.interp(np.mean([min(angle, 180 - angle) for angle in torsions]), [5, 15, 45], [-0.1, 0, 1.0])
    )
