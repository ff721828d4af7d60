"""Periodic boxes, with one box vector to a row, and their deformations.

The plane "xy" means the deformation x -> x + gamma y. DILATION stands where a plane's name may,
and means that all lengths grow alike, so that gamma = dV / V and the stress is -P.
"""

import itertools

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError

PLANES = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
DILATION = "volume"
# The independent shear stresses of an isotropic system, by its dimension.
SHEAR_STRESSES = {2: ("xy", "xx-yy"), 3: ("xy", "xz", "yz", "xx-yy", "xx+yy-2zz")}


def plane_axes(plane: str, dimension: int) -> tuple[int, int]:
    """The axis that moves under shear and the axis that it is sheared along."""
    allowed = [name for name, axes in PLANES.items() if max(axes) < dimension]
    if plane not in allowed:
        raise InputError(
            f"a {dimension}D network has no shear plane {plane!r}: use {' or '.join(allowed)}"
        )
    return PLANES[plane]


def plane_first(plane: str, dimension: int) -> list[int]:
    """The order of the axes in which `plane` is xy. A dilation keeps them as they are."""
    in_plane = () if plane == DILATION else plane_axes(plane, dimension)
    return [*in_plane, *(axis for axis in range(dimension) if axis not in in_plane)]


def deformation_matrix(strain: float, plane: str, dimension: int) -> Floats:
    """What a row of coordinates is multiplied by."""
    matrix = np.eye(dimension)
    if plane == DILATION:
        if not strain > -1:
            raise InputError(f"a strain dV/V of {strain:g} leaves no volume: it must exceed -1")
        return matrix * (1 + strain) ** (1 / dimension)
    flow, gradient = plane_axes(plane, dimension)
    matrix[gradient, flow] = strain
    return matrix


def volume_ratio(strain: float, plane: str) -> float:
    """V / V_0. A step of the strain, divided by this, is the strain of the deformed system."""
    return 1 + strain if plane == DILATION else 1.0


def modulus_name(plane: str) -> str:
    return "K_eq" if plane == DILATION else "G_eq"


def widths(box: Floats) -> Floats:
    """The distances between opposite faces."""
    return 1 / np.linalg.norm(np.linalg.inv(box), axis=0)


def upright(box: Floats) -> Integers:
    """Whole numbers such that `upright(box) @ box` is the same lattice, tilted by half at most."""
    flips = np.eye(len(box), dtype=np.int64)
    flipped = True
    while flipped:
        flipped = False
        for row, other in itertools.permutations(range(len(box)), 2):
            vectors = flips @ box
            tilt = vectors[row] @ vectors[other] / (vectors[other] @ vectors[other])
            if abs(tilt) > 0.5 + 1e-9:
                flips[row] -= round(tilt) * flips[other]
                flipped = True
    return flips


def half_width(box: Floats) -> float:
    """Within this distance of a node lies at most one image of another."""
    return float(widths(upright(box) @ box).min() / 2)


def nearest_images(separations: Floats, box: Floats) -> Integers:
    """The box vectors to add to each separation."""
    images = -np.rint(separations @ np.linalg.inv(box)).astype(np.int64)
    vectors = separations + images @ box
    # In a tilted box, rounding is sure to find the nearest image only within half its width.
    unsure = np.flatnonzero(np.linalg.norm(vectors, axis=1) > widths(box).min() / 2)
    shifts = np.array(list(itertools.product((0, -1, 1, -2, 2), repeat=len(box))))
    for link in unsure:
        images[link] += shifts[np.linalg.norm(vectors[link] + shifts @ box, axis=1).argmin()]
    return images
