"""The energy's derivatives along paths x -> x + e (E x + w), which model/paths.py describes.

A term of the energy depends on one arm or two. Each path moves an arm, and that motion changes the
term's gradient by a "push". The derivatives are the products of motions with gradients and pushes.
"""

from typing import NamedTuple

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    Lanes,
    address_of,
    axes_of,
    convert,
    dot,
    fma,
    load,
    spread,
    store,
    x_of,
    y_of,
    z_of,
)


class Probe(NamedTuple):
    """The derivatives are the first along each path, and then the second for each pair b <= a."""

    strains: Array  # (paths, dimension, dimension), E transposed
    fields: Array  # w, as its engine lays it out
    curves: Array  # v, likewise
    motions: Array  # (2 arms, paths, dimension, lanes), of the term in hand
    recent: Array  # (derivatives, lanes), of the last few terms
    totals: Floats  # (derivatives, lanes)


@kernel(inline=True)
def affine_motion(probe: Probe, path: int, arm: Lanes) -> Lanes:
    rows, first = address_of(probe.strains), path * axes_of(arm)
    motion = fma(y_of(arm), spread(rows, first + 1, arm), x_of(arm) * spread(rows, first, arm))
    return fma(z_of(arm), spread(rows, first + 2, arm), motion) if axes_of(arm) == 3 else motion


@kernel(inline=True)
def add_arm(probe: Probe, path: int, arm: int, motion: Lanes, gradient: Lanes, push: Lanes) -> None:
    """For each path in turn, from the first."""
    paths, motions, recent = len(probe.strains), address_of(probe.motions), address_of(probe.recent)
    store(motions, arm * paths + path, motion)
    slope = dot(gradient, motion)
    store(recent, path, load(recent, path, slope) + slope)
    for other in range(path + 1):
        place = paths + path * (path + 1) // 2 + other
        curvature = dot(push, load(motions, arm * paths + other, motion))
        store(recent, place, load(recent, place, slope) + curvature)


@kernel(inline=True)
def add_link(probe: Probe, path: int, r: Lanes, motion: Lanes, g: Lanes, axial: Lanes) -> None:
    """g is u' / r, and `axial` is (u'' - g) / r^2."""
    add_arm(probe, path, 0, motion, g * r, fma(axial * dot(r, motion), r, g * motion))


@kernel(inline=True)
def add_curve(probe: Probe, path: int, work: Lanes) -> None:
    """`work` is the product of a node's force with its v."""
    recent, place = address_of(probe.recent), len(probe.strains) + path * (path + 3) // 2
    store(recent, place, load(recent, place, work) - work)


@kernel(inline=True)
def flush(probe: Probe, like: Lanes) -> None:
    """Move the recent sums to float64, so that rounding does not grow with the system."""
    recent, totals = address_of(probe.recent), address_of(probe.totals)
    for place in range(len(probe.totals)):
        total, part = load(totals, place, like), load(recent, place, like)
        store(totals, place, total + convert(part, total))
        store(recent, place, part - part)
