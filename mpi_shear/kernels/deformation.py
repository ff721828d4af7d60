"""The two meanings of the strain gamma. Kernels are compiled for one of them, by its type.

Both are canonical, and for both the stress is tau = (dH / dgamma) / V_0:

    Shear     x += gamma y    v_x -= gamma v_y    a channel for each shear plane
    Dilation  r *= s          v /= s              one channel, with s^d = V / V_0 = 1 + gamma

Kernels add up `flow(a) * gradient(b)`. That has a part for each plane of a shear, and for each
axis of a dilation. `channels` and `rate` then turn the parts into derivatives by gamma.
"""

import functools
import math
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload_method

from mpi_shear.kernels.compilation import INLINED, kernel
from mpi_shear.kernels.elementary import Value, exp, log
from mpi_shear.kernels.lanes import (
    Lanes,
    axes_of,
    convert,
    dot,
    flow_of,
    fma,
    fnma,
    gradient_of,
    with_x,
    x_of,
    y_of,
)

# V / V_0 beyond which a box has collapsed, or has blown up.
SMALLEST_SIZE, LARGEST_SIZE = 0.01, 100.0
# Moves to below this are rejected unseen, since they might leave no volume.
WALL = SMALLEST_SIZE / 2


class Shear(NamedTuple):
    dimension: int

    def dilates(self) -> bool:
        return False

    def size(self, strain: Value) -> Value:
        """V / V_0. A step of gamma, divided by this, is the strain of the box as it stands."""
        return 1.0

    def rate(self, strain: Value) -> Value:
        """How fast `gradient(r)` displaces r as gamma grows."""
        return 1.0

    def stretch_and_tilt(self, strain: float) -> tuple[float, float]:
        """Every axis is multiplied by the first, and x gains y times the second."""
        return 1.0, strain

    def shortest(self, start: float, strain: float, leeway: float) -> float:
        """The least share of its length at `start` that a vector has at `strain` +- `leeway`."""
        return 1 - (abs(strain - start) + leeway) / 2

    def kinetic_slope(self, virial: float, affine: float, strain: float, step: float) -> float:
        """The change of the kinetic energy over a step, divided by the step."""
        return virial + affine * step / 2

    def forward(self, strain: Lanes, vector: Lanes) -> Lanes:
        """What `deform` takes for a strain in float64. `vector` is zero."""
        return convert(strain, vector)

    def backward(self, strain: Lanes, vector: Lanes) -> Lanes:
        """The same for `undeform`."""
        return convert(strain, vector)

    def flow(self, vector: Lanes) -> Lanes:
        return flow_of(vector)

    def gradient(self, vector: Lanes) -> Lanes:
        return gradient_of(vector)

    def channels(self, parts: Lanes) -> Lanes:
        return parts

    def link_modulus(self, r: Lanes, g: Lanes, axial: Lanes, square: Value) -> Lanes:
        """A link's part of mu_A over gradient(r)^2, for g = u' / r and axial = u'' - g."""
        return fma(axial, flow_of(r) * flow_of(r) / square, g)

    def ideal_factors(self, mass: Value, velocity: Lanes, half_kick: Lanes) -> tuple[Lanes, ...]:
        """a, b and c, such that a node adds -a c to the ideal stress and b c to its mu_A."""
        return flow_of(velocity), gradient_of(velocity), mass * gradient_of(velocity)

    def ideal_channels(self, virial: Lanes, affine: Lanes, strain: Value) -> tuple[Lanes, Lanes]:
        """From the sums of those, the first two derivatives of the kinetic energy."""
        return virial, affine


class Dilation(NamedTuple):
    dimension: int

    def dilates(self) -> bool:
        return True

    def size(self, strain: Value) -> Value:
        return 1.0 + strain

    def rate(self, strain: Value) -> Value:
        return 1.0 / (self.dimension * (1.0 + strain))

    def stretch_and_tilt(self, strain: float) -> tuple[float, float]:
        return max(1 + strain, WALL) ** (1 / self.dimension), 0.0

    def shortest(self, start: float, strain: float, leeway: float) -> float:
        return (max(1 + strain - leeway, WALL) / (1 + start)) ** (1 / self.dimension)

    def kinetic_slope(self, virial: float, affine: float, strain: float, step: float) -> float:
        power, swelling = -2 / self.dimension, step / (1 + strain)
        if swelling == 0:
            return virial
        return virial * math.expm1(power * math.log1p(swelling)) / (power * swelling)

    def forward(self, strain: Lanes, vector: Lanes) -> Lanes:
        # Rounding s itself to float32 would stretch every link alike, and show in the pressure.
        return vector + convert(exp(log(1.0 + strain) / self.dimension) - 1.0, vector)

    def backward(self, strain: Lanes, vector: Lanes) -> Lanes:
        return vector + convert(1.0 - exp(log(1.0 + strain) / -self.dimension), vector)

    def flow(self, vector: Lanes) -> Lanes:
        return vector

    def gradient(self, vector: Lanes) -> Lanes:
        return vector

    def channels(self, parts: Lanes) -> Lanes:
        return dot(parts, 1.0)

    def link_modulus(self, r: Lanes, g: Lanes, axial: Lanes, square: Value) -> Lanes:
        return fma(axial, dot(r, r) / square, (2 - axes_of(r)) * g)

    def ideal_factors(self, mass: Value, velocity: Lanes, half_kick: Lanes) -> tuple[Lanes, ...]:
        # On the step, v^2 falls short by (omega dt / 2)^2, and so would the pressure. This is the
        # mean of v^2 over the half steps before and after, which does not.
        square = fma(velocity, velocity, half_kick * half_kick)
        return square, square, mass

    def ideal_channels(self, virial: Lanes, affine: Lanes, strain: Value) -> tuple[Lanes, Lanes]:
        rate = self.rate(strain)
        return rate * dot(virial, 1.0), (self.dimension + 2) * rate * rate * dot(affine, 1.0)


Deformation = Shear | Dilation


@kernel(inline=True)
def deform(vector: Lanes, amount: Lanes) -> Lanes:
    """An `amount` with one axis is a shear. One with an entry for each axis stretches them."""
    if axes_of(amount) > 1:
        return fma(amount, vector, vector)
    return with_x(vector, fma(amount, y_of(vector), x_of(vector)))


@kernel(inline=True)
def undeform(vector: Lanes, amount: Lanes) -> Lanes:
    if axes_of(amount) > 1:
        return fnma(amount, vector, vector)
    return with_x(vector, fnma(amount, y_of(vector), x_of(vector)))


def _offer_method(name: str) -> None:
    """numba then finds it by the class of the NamedTuple, and inlines it."""

    @overload_method(types.BaseNamedTuple, name, jit_options=INLINED, strict=False)
    @functools.wraps(getattr(Shear, name))  # for its signature
    def method(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)


for _name, _member in vars(Shear).items():
    if callable(_member) and not _name.startswith("_"):
        _offer_method(_name)
