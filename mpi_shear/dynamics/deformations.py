"""What both engines need to know of the deformation that a bath names."""

import math

from mpi_shear.dynamics.engine import Breakdown
from mpi_shear.kernels.deformation import (
    LARGEST_SIZE,
    SMALLEST_SIZE,
    Deformation,
    Dilation,
    Isotropic,
    Shear,
)
from mpi_shear.model.box import DILATION


def deformation_of(plane: str, dimension: int, *, isotropic: bool = False) -> Deformation:
    return (Dilation if plane == DILATION else Isotropic if isotropic else Shear)(dimension)


def channels_of(deformation: Deformation) -> int:
    normal = (deformation.dimension - 1) * isinstance(deformation, Isotropic)
    return 1 if deformation.dilates() else math.comb(deformation.dimension, 2) + normal


def require_volume(size: float, step: int = 0, copy: int = 0) -> None:
    """`size` is V / V_0."""
    if size < SMALLEST_SIZE:
        event, change = f"collapsed to under {SMALLEST_SIZE:g} of its starting volume", "Lower"
    elif size > LARGEST_SIZE:
        event, change = f"expanded to over {LARGEST_SIZE:g} times its starting volume", "Raise"
    else:
        return
    remedy = (
        f"{change} ensemble.pressure, hold the volume with g_ext, or start from a configuration "
        "nearer to that pressure. In a response protocol, lower run.amplitude"
    )
    raise Breakdown(step, copy, event, remedy)
