"""Packing bodies in one plane group, as a function for an optimiser to minimise."""

import logging
import math
from functools import lru_cache

import numpy as np

from packseed.geometry import _cell_scale as scale
from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._crystal import Crystal
from packseed.geometry._elements import vdw_radii
from packseed.geometry._molecule import Molecule
from packseed.geometry._outline import Body
from packseed.geometry._packing import Packing
from packseed.geometry._plane_groups import PlaneGroup, unit_cell
from packseed.search._optimizer import Domain

_ROOM = 1 + 1e-13  # of the cell's area, so that rounding never leaves an overlap


class PlaneProblem:
    """The area per formula unit, over the least that any conformer's outlines could need.

    With one conformer that is 1/density. The variables are those of the cell's stretch and shear, and of each
    body's angle and position, that the group leaves free. The categories are each formula unit's conformer,
    and whether each body after the first lies face down.
    """

    def __init__(
        self,
        molecule: Molecule,
        group: PlaneGroup,
        view: str = "face",
        offset: float | None = None,
        z_prime: int = 1,
    ) -> None:
        self.molecule, self.group, self.z_prime = molecule, group, z_prime
        self._shapes, self._rings, self._sizes = _shapes(molecule, view, offset)
        conformers = len(molecule.conformers)
        self._per_unit = len(self._shapes) // (2 * conformers)
        self.bodies = z_prime * self._per_unit
        self._least_area = z_prime * self._sizes[::2, scale.AREA].reshape(conformers, -1).sum(axis=1).min()
        self.categories, self._strides = _choices(conformers, self._per_unit, z_prime)
        self._pairs, self._motions = _pairs(group, self.bodies)

        self._pose = np.array([*group.cell_shape, *[0.0] * scale.PER_BODY * self.bodies])
        stretch = self._longest_stretch() if group.lattice in ("oblique", "rectangular") else 0.0
        oblique = (
            group.lattice == "oblique"
        )  # whose cell can be taken as reduced: b is the longer, and upright
        low = np.array([-0.2, -0.6] if oblique else [-stretch, 0.0])
        high = np.array([stretch, 0.6 * oblique])
        periods = [math.tau, *group.origin_periods, *[math.tau, 1.0, 1.0] * (self.bodies - 1)]
        low, high = np.append(low, np.zeros(len(periods))), np.append(high, periods)
        (self._free,) = np.nonzero(high > low)
        self.low, self.high, self.periodic = low[self._free], high[self._free], self._free >= scale.FIRST_BODY
        self.evaluations = 0
        self._scratch = (
            np.zeros(self.bodies, dtype=np.int64),
            np.zeros((self.bodies, 2), dtype=complex),
            np.zeros((len(self._pairs), 2, self._rings.shape[2])),
            np.full((len(self._pairs), 2), -1.0),
        )

    def domain(self, runs: int) -> Domain:
        return Domain(
            np.tile(self.low, (runs, 1)), np.tile(self.high, (runs, 1)), self.periodic, self.categories
        )

    def __call__(self, points: Floats, choices: Ints) -> Floats:
        """The values of (..., variables) points with their (..., categories) choices."""
        areas = np.empty(points.size // len(self._free))
        scale.cell_areas(
            points.reshape(len(areas), -1),
            choices.reshape(len(areas), -1),
            self._pose,
            self._free,
            self._strides,
            self._rings,
            self._sizes,
            self._pairs,
            self._motions,
            len(self.group.operations),
            *self._scratch,
            areas,
        )
        self.evaluations += len(areas)
        areas /= self._least_area
        return areas.reshape(points.shape[:-1])

    def layer(self, point: Floats, choice: Ints, value: float, method: str) -> Packing:
        """The packing at this point, not yet stacked."""
        pose, area = self._pose.copy(), value * self._least_area * _ROOM
        pose[self._free] = point
        cell = np.eye(3)
        cell[:2, :2] = unit_cell(pose[scale.STRETCH], pose[scale.SHEAR])
        cell[:2] *= math.sqrt(area * len(self.group.operations))

        kinds = self._strides @ np.append(choice, 1)
        outlines, positions = [], []
        for kind, (angle, *fractions) in zip(kinds, pose[scale.FIRST_BODY :].reshape(-1, 3), strict=True):
            cos, sin = math.cos(angle), math.sin(angle)
            turn, centre = (
                np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]),
                np.mod(fractions, 1) @ cell[:2],
            )
            outlines.append(self._shapes[kind].outline @ turn[:2, :2] + centre[:2])
            positions.append(self._shapes[kind].positions @ turn + centre)

        # A mirror of the plane becomes a half turn about an axis in it, so every copy keeps its hand.
        rotations = np.zeros((len(self.group.operations), 3, 3))
        rotations[:, :2, :2] = self.group.turns
        rotations[:, 2, 2] = np.linalg.det(self.group.turns).round()
        crystal = Crystal(
            cell,
            np.tile(self.molecule.numbers, self.z_prime),
            np.concatenate(positions),
            np.repeat(np.arange(self.bodies), [len(atoms) for atoms in positions]),
            rotations,
            self.group.shifts @ cell[:2],
        )
        return Packing(
            crystal,
            self.group.symbol,
            self.z_prime,
            density=float(self._sizes[kinds, scale.AREA].sum() / area),
            method=method,
            parameters=pose,
            conformers=tuple((kinds[:: self._per_unit] // (2 * self._per_unit)).tolist()),
            outlines=tuple(outlines),
        )

    def _longest_stretch(self) -> float:
        """No cell vector is shorter than a body is wide, and no best cell larger than the bodies' boxes."""
        shapes = np.array([[body.width, 2 * body.radius] for body in self._shapes[::2]])
        widths, lengths = shapes.reshape(-1, self._per_unit, 2).transpose(2, 0, 1)
        boxes = len(self.group.operations) * self.z_prime * (widths * lengths).sum(axis=1)
        return math.log((boxes / widths.max(axis=1) ** 2).max()) + 0.1


@lru_cache(maxsize=16)
def _shapes(molecule: Molecule, view: str, offset: float | None) -> tuple[list[Body], Floats, Floats]:
    """Every body of every conformer, face up and then face down, with the kernel's `rings` and `sizes`."""
    if molecule.polygon is not None:
        upright = [Body.of_polygon(molecule.polygon)]
    else:
        starts = np.flatnonzero(np.diff(molecule.bodies)) + 1
        radii = np.split(vdw_radii(molecule.numbers), starts) * len(molecule.conformers)
        atoms = [part for conformer in molecule.conformers for part in np.split(conformer, starts)]
        upright = [Body.of_atoms(*part, view, offset) for part in zip(atoms, radii, strict=True)]
        if offset is not None and not all(map(Body.covers, upright, radii)):
            logging.getLogger("packseed").warning(
                "--offset %g leaves van der Waals discs of %s outside its outline, so atoms may overlap within "
                "a layer. Leave --offset out to prevent that.",
                offset,
                molecule.smiles,
            )
    shapes = [shape for body in upright for shape in (body, body.turned_over())]
    longest = max(len(body.outline) for body in shapes)
    rings = np.array([_ring(body.outline, 2 * longest + 1) for body in shapes])
    return shapes, rings, np.array([[len(body.outline), body.radius, body.area] for body in shapes])


def _ring(outline: Floats, length: int) -> Floats:
    """The rows that the kernel knows an outline by, going round it until there are `length` edges."""
    dx, dy = (np.roll(outline, -1, axis=0) - outline).T
    angles = np.arctan2(-dx, dy) % math.tau
    laps, edges = np.divmod(np.arange(length), len(outline))
    edges = (edges + angles.argmin()) % len(outline)
    return np.array([angles[edges] + math.tau * laps, dy[edges], -dx[edges], *outline[edges].T])


def _choices(conformers: int, per_unit: int, z_prime: int) -> tuple[tuple[int, ...], Ints]:
    """The size of each category, and the `strides` that turn choices into each body's index in `_shapes`."""
    unit, part = np.divmod(np.arange(z_prime * per_unit), per_unit)
    columns = [2 * per_unit * (unit == each) for each in range(z_prime if conformers > 1 else 0)]
    sizes = [conformers] * len(columns) + [2] * (len(unit) - 1)
    return tuple(sizes), np.column_stack([*columns, *np.eye(len(unit), dtype=np.int64)[1:], 2 * part])


@lru_cache(maxsize=64)
def _pairs(group: PlaneGroup, bodies: int) -> tuple[Ints, Floats]:
    """The kernel's `pairs` and `motions`: every kind of contact once, with a body's translates first."""
    # A body meets its copy under an operation as it meets its copy under the inverse.
    products = group.operations[:, None] @ group.operations
    products[..., :2, 2] %= 1
    inverses = (products == np.eye(3)).all(axis=(2, 3)).argmax(axis=1)
    own, other, copy = np.array(
        [(i, i, g) for g, inverse in enumerate(inverses) if g <= inverse for i in range(bodies)]
        + [(i, j, g) for j in range(bodies) for i in range(j) for g in range(len(inverses))]
    ).T
    turns = group.turns[copy]
    cos, sin = turns[:, 0, 0], turns[:, 1, 0]
    pairs = np.column_stack([own, other, np.linalg.det(turns) < 0])
    return pairs, np.column_stack([np.arctan2(sin, cos), cos, sin, group.shifts[copy]])
