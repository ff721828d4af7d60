"""A force field laid out for the bead kernels."""

from typing import Any, NamedTuple

import numpy as np

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.kernels.beads.state import Bonded, Bounds, Cusps, Pairs, Terms
from mpi_shear.kernels.elementary import Angle
from mpi_shear.kernels.lanes import WIDTH, aligned_zeros
from mpi_shear.model.box import half_width
from mpi_shear.model.styles import Style
from mpi_shear.model.system import System
from mpi_shear.model.terms import slope_at_cutoff

# How far a shell may reach to each side: of a cut-off as a share of it, and of a cusp in radians.
WIDEST_SHELL = 4e-3
_NARROWEST_SHELL = 2e-5  # that float32 resolves
# Up to this reach, in spacings of the beads, many listed tiles have no pair within it.
_SIEVE_REACH = 1.5


class Tables(NamedTuple):
    terms: Terms  # whose `starts` each replica needs a copy of
    reach: float
    excluded: Array


def tables_of(system: System, dtype: Any, thermal_length: float) -> Tables:
    """A shell stands for a delta function, so it must be thinner than the `thermal_length`."""
    links = [
        _bonded(
            term.style,
            term.nodes,
            term.coefficients,
            _bounds(term.style, term.coefficients, 0),
            dtype,
        )
        for term in system.bonds
    ]
    angles = []
    for term in system.angles:
        arm = term.arm_lengths(system.positions, system.box).min(axis=1)
        cusps = _cusps(
            term.style, term.coefficients, _shell(thermal_length / arm), system.dimension
        )
        angles.append(_bonded(term.style, term.nodes, term.coefficients, cusps, dtype))

    pair_tables, reach, special = [], 0.0, np.empty((0, 2), np.int64)
    if pairs := system.pairs:
        style, acting = pairs.style, pairs.cutoffs.ravel() > 0
        # Where there is no force, any coefficients that keep the arithmetic finite will do.
        values = pairs.coefficients.reshape(acting.size, -1)
        values = np.where(acting[:, None], values, values[acting.argmax()])
        # The lists must reach to the shell's far side, within half the box.
        thermal_length = min(thermal_length, (half_width(system.box) - pairs.cutoffs.max()) / 2)
        bounds = _bounds(style, values, thermal_length)
        bounds = bounds._replace(cutoff=bounds.cutoff * acting, jump=bounds.jump * acting)
        law, types = style.law_of(values), len(pairs.cutoffs)
        columns = (_by_kind(law, dtype), _by_kind(bounds, dtype))
        reach = float(bounds.shell_outside[acting].max() ** 0.5)
        sieve = float(bounds.cutoff.max()) if reach < _SIEVE_REACH * system.spacing else 0.0
        pair_tables.append(Pairs(_example(law), Bounds(), *columns, types, sieve))

        # The lists leave out every special pair. One that still interacts is a link of its own.
        special, weights = pairs.special
        kinds = pairs.types[special[:, 0]] * types + pairs.types[special[:, 1]]
        if (kept := (weights != 0) & acting[kinds]).any():
            own = _bounds(style, values[kinds[kept]], thermal_length)._replace(weight=weights[kept])
            links.append(_bonded(style, special[kept], values[kinds[kept]], own, dtype))
    terms = Terms(tuple(pair_tables), tuple(links), tuple(angles))
    return Tables(terms, reach, np.ascontiguousarray(special, np.uint32))


def _shell(share: Floats) -> Floats:
    return np.clip(share, _NARROWEST_SHELL, WIDEST_SHELL)


def _bounds(style: Style, values: Floats, thermal_length: float) -> Bounds:
    if style.kind == "bond":
        limit = style.column(values, style.limit) ** 2 if style.limit else np.inf
        return Bounds(weight=1.0, cutoff=np.inf, limit=limit)
    law, cutoff = style.law_of(values), values[:, -1]
    slope = slope_at_cutoff(style, values)
    jumps = slope != 0
    half = np.where(jumps, _shell(thermal_length / cutoff) * cutoff, 0.0)
    return Bounds(
        weight=1.0,
        cutoff=cutoff**2,
        limit=np.inf,
        shift=law.energy(cutoff**2),
        shell_inside=(cutoff - half) ** 2,
        shell_outside=(cutoff + half) ** 2,
        jump=-slope / np.where(jumps, 2 * half, np.inf),
    )


def _cusps(style: Style, values: Floats, width: Floats, dimension: int) -> Cusps:
    """u = f(|x|) has 2 f'(0) delta(x) in its curvature. In 3D that point has no weight."""
    if dimension == 3:
        return Cusps(weight=1.0)
    law, tiny = style.law_of(values), np.full(len(values), 1e-12)
    straight, folded = (law.slope(Angle(side, tiny)) * tiny for side in (-1.0, 1.0))
    return Cusps(1.0, width, straight / width, -folded / width)


def _example(record: Any) -> Any:
    return type(record)(*[0.0] * len(record))


def _bonded(style: Style, beads: Integers, values: Floats, extras: Any, dtype: Any) -> Bonded:
    """The last group is filled up with copies of no weight."""
    count, law = len(beads), style.law_of(values)
    source = np.minimum(np.arange(-(-count // WIDTH) * WIDTH), count - 1)

    def grouped(columns: Any, kind: Any) -> Array:
        table = aligned_zeros((len(source) // WIDTH, len(columns), WIDTH), kind)
        for index, column in enumerate(columns):
            table[:, index] = np.broadcast_to(column, count)[source].reshape(-1, WIDTH)
        return table

    extra_values, table = grouped(extras, dtype), grouped(beads.T, np.uint32)
    extra_values[-1, extras._fields.index("weight"), (count - 1) % WIDTH + 1 :] = 0
    return Bonded(_example(law), _example(extras), grouped(law, dtype), extra_values, table, table)


def _by_kind(columns: Any, dtype: Any) -> Array:
    kinds = max(map(np.size, columns))
    table = aligned_zeros((len(columns), max(kinds, WIDTH)), dtype)
    for row, column in zip(table, columns, strict=True):
        row[:] = np.resize(column, len(row))
    return table
