"""The smallest cell of a given shape in which convex outlines do not overlap, in closed form.

A copy B at offset t overlaps an outline A exactly when t lies inside D = A − B. Scaling the cell by s scales
every offset, so the pair needs s ≥ 1/gauge(t), where gauge(t) = max over D's edges of n·t / n·v (n an edge's
normal and v a point on it). The cell's scale is one over the least gauge of all neighbours.

Points of the plane are complex numbers here, so a rotation is a product and a mirror the conjugate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._kernel import kernel, subroutine

Points = NDArray[np.complex128]

# A pose is the cell's stretch and shear, then each body's angle and fractional position.
STRETCH, SHEAR, FIRST_BODY, PER_BODY = 0, 1, 2, 3
# The rows of an outline in `rings`. Edges come by rising angle of their normal, and go twice round.
ANGLE, NORMAL_X, NORMAL_Y, CORNER_X, CORNER_Y = range(5)
# The columns of `sizes`, of `pairs` and of `motions`.
EDGES, RADIUS, AREA = range(3)
OWN, OTHER, MIRRORED = range(3)
TURN, COS, SIN, SHIFT_A, SHIFT_B = range(5)


@kernel
def cell_areas(
    points: Floats,
    choices: Ints,
    pose: Floats,
    free: Ints,
    strides: Ints,
    rings: Floats,
    sizes: Floats,
    pairs: Ints,
    motions: Floats,
    copies: int,
    kinds: Ints,
    places: Points,
    facets: Floats,
    built: Floats,
    areas: Floats,
) -> None:
    """Write the cell's area over its number of copies for each of the points, with its choices.

    A point holds the `free` entries of `pose`. Body b has the outline `strides[b] · (*choices, 1)`; outline
    k ^ 1 is the mirror image of outline k. Each row of `pairs` and `motions` is a body and one copy of a body.
    `kinds`, `places`, `facets` and `built` are scratch.
    """
    for k in range(len(points)):
        for i in range(len(free)):
            pose[free[i]] = points[k, i]
        filled = 0.0
        for body in range(len(kinds)):
            kinds[body] = strides[body, choices.shape[1]]
            for c in range(choices.shape[1]):
                kinds[body] += strides[body, c] * choices[k, c]
            filled += sizes[kinds[body], AREA]
        gauge = 1 / math.sqrt(copies * filled)  # no packing is denser than 1
        gauge = _least_gauge(gauge, pose, kinds, rings, sizes, pairs, motions, places, facets, built)
        areas[k] = 1 / (gauge * gauge * copies)


@subroutine
def _least_gauge(
    least: float,
    pose: Floats,
    kinds: Ints,
    rings: Floats,
    sizes: Floats,
    pairs: Ints,
    motions: Floats,
    places: Points,
    facets: Floats,
    built: Floats,
) -> float:
    """Visit the neighbours whose circumcircles could meet. They become fewer as the least gauge falls."""
    height = math.exp(pose[STRETCH] / 2)
    length = 1 / height
    slant = pose[SHEAR] * length
    for body in range(len(kinds)):
        at = FIRST_BODY + PER_BODY * body
        places[body, 0] = complex(pose[at + 1] * length + pose[at + 2] * slant, pose[at + 2] * height)
        places[body, 1] = complex(math.cos(pose[at]), -math.sin(pose[at]))  # into the body's frame

    for pair in range(len(pairs)):
        own, other, mirrored = pairs[pair, OWN], pairs[pair, OTHER], pairs[pair, MIRRORED]
        first, second = kinds[own], kinds[other] ^ mirrored
        sign = 1.0 - 2.0 * mirrored
        copy = complex(places[other, 0].real, sign * places[other, 0].imag)
        offset = complex(motions[pair, COS], motions[pair, SIN]) * copy - places[own, 0]
        x = offset.real + motions[pair, SHIFT_A] * length + motions[pair, SHIFT_B] * slant
        y = offset.imag + motions[pair, SHIFT_B] * height
        contact = sizes[first, RADIUS] + sizes[second, RADIUS]
        reach = contact * least

        # Row by row of the lattice. A body meets its translate at t as it does at −t, and never at 0.
        itself = pair < len(kinds)
        row = 0.0 if itself else np.ceil((-reach - y) * length)
        while y + row * height < reach:
            tx, ty = x + row * slant, y + row * height
            tx += length * (1.0 if itself and row == 0.0 else np.ceil((-reach - tx) * height))
            while tx < reach:
                if tx * tx + ty * ty < reach * reach:
                    angle = sign * pose[FIRST_BODY + PER_BODY * other] - pose[FIRST_BODY + PER_BODY * own]
                    angle += motions[pair, TURN]
                    edges = int(sizes[first, EDGES] + sizes[second, EDGES])
                    if built[pair, 0] != angle or built[pair, 1] != first * len(sizes) + second:
                        built[pair, 0], built[pair, 1] = angle, first * len(sizes) + second
                        turn = complex(places[other, 1].real, -sign * places[other, 1].imag) * places[own, 1]
                        turn *= complex(motions[pair, COS], motions[pair, SIN])
                        _difference(rings[first], rings[second], edges, angle, turn, facets[pair])
                    least = min(least, _gauge(facets[pair], edges, complex(tx, ty) * places[own, 1]))
                    reach = contact * least
                tx += length
            row += 1.0
    return least


@subroutine
def _difference(a: Floats, b: Floats, edges: int, angle: float, turn: complex, facets: Floats) -> None:
    """Write n / n·v for each edge of A − turn·B, by merging the two rings of edges in order of angle.

    For a body and its own rotated copy the angle never changes, and this runs once.
    """
    lag = angle + math.pi
    lag -= math.tau * (np.floor(lag / math.tau) + 1)
    i = j = 0
    while b[ANGLE, j] + lag < 0.0:
        j += 1
    for edge in range(edges):
        corner = complex(a[CORNER_X, i], a[CORNER_Y, i]) - turn * complex(b[CORNER_X, j], b[CORNER_Y, j])
        of_a = a[ANGLE, i] <= b[ANGLE, j] + lag
        turned = -turn * complex(b[NORMAL_X, j], b[NORMAL_Y, j])
        x = a[NORMAL_X, i] if of_a else turned.real
        y = a[NORMAL_Y, i] if of_a else turned.imag
        nearness = 1 / (x * corner.real + y * corner.imag)
        facets[0, edge], facets[1, edge] = x * nearness, y * nearness
        i += of_a
        j += not of_a


@subroutine
def _gauge(facets: Floats, edges: int, offset: complex) -> float:
    gauge = 0.0
    for edge in range(edges):
        gauge = max(gauge, facets[0, edge] * offset.real + facets[1, edge] * offset.imag)
    return gauge
