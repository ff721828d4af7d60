"""The two meanings of the strain gamma. Kernels are compiled for one of them, by its type.

Both are canonical, and for both the stress is tau = (dH / dgamma) / V_0:

    Shear     x += gamma y    v_x -= gamma v_y    a channel for each shear plane
    Dilation  r *= s          v /= s              one channel, with s^d = V / V_0 = 1 + gamma

`Isotropic` is a shear that also has a channel for each difference of the normal stresses.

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
    but_last,
    chained,
    convert,
    diagonal_of,
    dot,
    flow_of,
    fma,
    fnma,
    gradient_of,
    planes_of,
    stack,
    with_x,
    x_of,
    y_of,
    z_of,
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

    def affine_channels(self, parts: Lanes) -> Lanes:
        """The same as `channels`, for the parts of mu_A."""
        return parts

    def link_moduli(self, r: Lanes, g: Lanes, axial: Lanes, square: Value) -> tuple[Lanes, Lanes]:
        """Two factors of a link's parts of mu_A, for g = u' / r and axial = u'' - g."""
        return _sheared_link(r, g, axial, square)

    def cosine_changes(
        self, a: Lanes, b: Lanes, p: Lanes, q: Lanes, cosine: Lanes
    ) -> tuple[Lanes, Lanes]:
        """The first two derivatives of an angle's cosine, in the symbols of model/bends.py."""
        return _sheared_angle(a, b, p, q, cosine)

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

    def affine_channels(self, parts: Lanes) -> Lanes:
        return dot(parts, 1.0)

    def link_moduli(self, r: Lanes, g: Lanes, axial: Lanes, square: Value) -> tuple[Lanes, Lanes]:
        return r * r, fma(axial, dot(r, r) / square, (2 - axes_of(r)) * g)

    def cosine_changes(
        self, a: Lanes, b: Lanes, p: Lanes, q: Lanes, cosine: Lanes
    ) -> tuple[Lanes, Lanes]:
        return a - a, a - a

    def ideal_factors(self, mass: Value, velocity: Lanes, half_kick: Lanes) -> tuple[Lanes, ...]:
        # On the step, v^2 falls short by (omega dt / 2)^2, and so would the pressure. This is the
        # mean of v^2 over the half steps before and after, which does not.
        square = fma(velocity, velocity, half_kick * half_kick)
        return square, square, mass

    def ideal_channels(self, virial: Lanes, affine: Lanes, strain: Value) -> tuple[Lanes, Lanes]:
        rate = self.rate(strain)
        return rate * dot(virial, 1.0), (self.dimension + 2) * rate * rate * dot(affine, 1.0)


class Isotropic(Shear):
    """The further channels belong to the strains r -> exp(gamma E) r that keep the volume:

        E = diag(1, -1, 0) / 2, and in 3D also diag(1, 1, -2) / sqrt(12).

    Their stresses are the diagonal's, weighted by E. A link adds (u'' - g) (r.E r)^2 / r^2 +
    2 g r.E^2 r to V mu_A, and a node adds 2 m v.E^2 v. Parts of mu_A end in an unused axis, so that
    they have the shape of the parts of the stress.
    """

    def flow(self, vector: Lanes) -> Lanes:
        return chained(flow_of(vector), vector)

    def gradient(self, vector: Lanes) -> Lanes:
        return chained(gradient_of(vector), vector)

    def channels(self, parts: Lanes) -> Lanes:
        return chained(planes_of(parts), but_last(_by_E(diagonal_of(parts))))

    def affine_channels(self, parts: Lanes) -> Lanes:
        return but_last(parts)

    def link_moduli(self, r: Lanes, g: Lanes, axial: Lanes, square: Value) -> tuple[Lanes, Lanes]:
        lever, modulus = _sheared_link(r, g, axial, square)
        stretch = _by_E(r * r)
        normal = fma(axial, stretch * stretch / square, g * _by_twice_E_squared(r * r))
        return chained(lever, r - r + 1.0), chained(modulus, normal)

    def cosine_changes(
        self, a: Lanes, b: Lanes, p: Lanes, q: Lanes, cosine: Lanes
    ) -> tuple[Lanes, Lanes]:
        first, second = _sheared_angle(a, b, p, q, cosine)
        of_a, of_b = _by_E(a * a), _by_E(b * b)
        both = of_a + of_b
        lengths = both * both + 2.0 * (of_a * of_a + of_b * of_b)
        lengths -= _by_twice_E_squared(a * a + b * b)
        product = 2.0 * _by_twice_E_squared(a * b) - 4.0 * _by_E(a * b) * both
        return chained(first, _by_E(p * a + q * b)), chained(second, fma(cosine, lengths, product))

    def ideal_factors(self, mass: Value, velocity: Lanes, half_kick: Lanes) -> tuple[Lanes, ...]:
        along = self.gradient(velocity)
        return self.flow(velocity), along, mass * along

    def ideal_channels(self, virial: Lanes, affine: Lanes, strain: Value) -> tuple[Lanes, Lanes]:
        normal = but_last(_by_twice_E_squared(diagonal_of(affine)))
        return self.channels(virial), chained(planes_of(affine), normal)


Deformation = Shear | Dilation


@kernel(inline=True)
def _sheared_link(r: Lanes, g: Lanes, axial: Lanes, square: Value) -> tuple[Lanes, Lanes]:
    return gradient_of(r) * gradient_of(r), fma(axial, flow_of(r) * flow_of(r) / square, g)


@kernel(inline=True)
def _sheared_angle(a: Lanes, b: Lanes, p: Lanes, q: Lanes, cosine: Lanes) -> tuple[Lanes, Lanes]:
    """A shear moves each arm along x, so alpha and beta are numbers in each plane."""
    alpha, beta = gradient_of(a), gradient_of(b)
    along_a, along_b = flow_of(a) * alpha, flow_of(b) * beta
    first = fma(flow_of(p), alpha, flow_of(q) * beta)
    apart = (along_a - along_b) * (along_a - along_b) - alpha * alpha - beta * beta
    return first, fma(cosine, apart, 2.0 * fnma(first, along_a + along_b, alpha * beta))


@kernel(inline=True)
def _by_E(diagonal: Lanes) -> Lanes:
    """The trace of its product with each E of `Isotropic`, and then an unused axis."""
    x, y, z = x_of(diagonal), y_of(diagonal), z_of(diagonal)
    return stack(0.5 * (x - y), 12**-0.5 * (x + y - 2.0 * z), z, diagonal)


@kernel(inline=True)
def _by_twice_E_squared(diagonal: Lanes) -> Lanes:
    x, y, z = x_of(diagonal), y_of(diagonal), z_of(diagonal)
    return stack(0.5 * (x + y), (x + y + 4.0 * z) / 6.0, z, diagonal)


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
