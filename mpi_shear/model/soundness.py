"""Refusing a configuration that its force field cannot hold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.arrays import Integers
from mpi_shear.errors import InputError
from mpi_shear.model.box import half_width, upright, widths
from mpi_shear.model.links import Links, links_of
from mpi_shear.model.system import System

# In diameters. There a Lennard-Jones pair has an energy of 1750 epsilon.
CLOSEST = 0.6
# The share of half the box that a cut-off may take. The rest is for rounding.
LONGEST_CUTOFF = 0.999
# Of one atom. Finding more takes gigabytes.
MOST_NEIGHBOURS = 3000


class Unsound(InputError):
    """`kind` is "bond", "angle" or "pair", and `ids` are those of the atoms at fault, if any."""

    def __init__(self, message: str, kind: str = "pair", ids: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.kind, self.ids = kind, ids


def require_sound(system: System) -> None:
    require_room(system)
    _require_few_neighbours(system)
    for term in system.angles:
        lengths = term.arm_lengths(system.positions, system.box)
        folded = np.flatnonzero(lengths.min(axis=1) == 0)
        if folded.size:
            raise Unsound(
                f"the angle of {_atoms(system, term.nodes[folded[0]])} has an arm of no length: "
                "move an atom, or remove the angle",
                "angle",
                system.ids[term.nodes[folded[0]]].tolist(),
            )
    for links in links_of(_short_ranged(system)):
        _require_within_limit(system, links)
        _require_apart(system, links)
        _require_finite(system, links)


def require_room(system: System) -> None:
    if system.pairs is None:
        return
    cutoff, room = system.pairs.cutoffs.max(), half_width(system.box)
    if cutoff > LONGEST_CUTOFF * room:
        raise Unsound(
            f"the pair cut-off, {cutoff:.6g}, is over half the box, whose least width is "
            f"{2 * room:.6g}: an atom would feel several images of another. Use a larger "
            "system, as LAMMPS's `replicate` and `write_data` make one, or a shorter cut-off"
        )


def _short_ranged(system: System) -> System:
    """Only nearest neighbours can be at fault, and they are far quicker to find than all pairs."""
    if (pairs := system.pairs) is None:
        return system
    reach = 1.2 * system.spacing
    if pairs.style.diameter is not None:
        reach = max(reach, pairs.style.column(pairs.coefficients, pairs.style.diameter).max())
    table = pairs.coefficients.copy()
    np.minimum(table[..., -1], reach, out=table[..., -1])
    record: Any = system
    return replace(record, pairs=replace(pairs, coefficients=table))


def _require_few_neighbours(system: System) -> None:
    """Estimate the lists of pairs before any is made."""
    if (pairs := system.pairs) is None:
        return
    cutoff, dimension = pairs.cutoffs.max(), system.dimension
    cell = upright(system.box) @ system.box
    divisions = (widths(cell) // np.maximum(cutoff, widths(cell) / 2**20)).astype(np.int64)
    places = (system.positions @ np.linalg.inv(cell) % 1 * divisions).astype(np.int64)
    keys = np.ravel_multi_index(tuple(places.T), tuple(divisions), mode="clip")
    crowding = np.square(np.unique(keys, return_counts=True)[1]).sum() / system.nodes
    ball = np.pi * cutoff**dimension * (4 / 3 if dimension == 3 else 1)
    neighbours = min(crowding * ball * divisions.prod() / system.volume, system.nodes)
    if neighbours > MOST_NEIGHBOURS:
        raise Unsound(
            f"an atom has some {neighbours:.0f} others within the pair cut-off, {cutoff:.6g}, and "
            f"the limit is {MOST_NEIGHBOURS}: check the cut-off and the unit of length"
        )
    degrees = np.bincount(pairs.topology.ravel(), minlength=1)
    if degrees.max() > MOST_NEIGHBOURS and set(pairs.special_bonds[1:]) != {1}:
        raise Unsound(
            f"atom {system.ids[degrees.argmax()]} has {degrees.max()} bonds, too many for the "
            "pairs of special_bonds: set its last two weights to 1"
        )


def _require_finite(system: System, links: Links) -> None:
    with np.errstate(all="ignore"):
        finite = np.isfinite(links.energies(shifted=False) + links.curvature)
    if not finite.all():
        style, ends = links.style, links.ends[finite.argmin()]
        raise Unsound(
            f"the energy of {_atoms(system, ends)} under {style.kind}_style {style.name} is "
            "beyond the range of numbers: check the coefficients",
            style.kind,
            system.ids[ends].tolist(),
        )


def _require_within_limit(system: System, links: Links) -> None:
    style = links.style
    if style.limit is None:
        return
    limits = style.column(links.coefficients, style.limit)
    if (broken := np.flatnonzero(links.length >= limits)).size:
        worst = broken[links.length[broken].argmax()]
        raise Unsound(
            f"{len(broken)} {style.name.upper()} bond(s) are past their limit: that of "
            f"{_atoms(system, links.ends[worst])} is {links.length[worst]:.4g} long, and "
            f"{style.limit} is {limits[worst]:.4g}. Check the coefficients and the box",
            style.kind,
            system.ids[links.ends[worst]].tolist(),
        )


def _require_apart(system: System, links: Links) -> None:
    style, closest = links.style, np.zeros_like(links.length)
    if style.diameter is not None:
        has_core = style.column(links.coefficients, style.strengths[-1]) != 0
        closest = CLOSEST * style.column(links.coefficients, style.diameter) * has_core
    if (overlapping := np.flatnonzero(links.length <= closest)).size:
        worst = overlapping[links.length[overlapping].argmin()]
        raise Unsound(
            f"{len(overlapping)} pair(s) of beads overlap: {_atoms(system, links.ends[worst])} are "
            f"{links.length[worst]:.3g} apart, under {style.kind}_style {style.name}. Give a "
            "configuration from after the push-off, and check special_bonds and the box",
            style.kind,
            system.ids[links.ends[worst]].tolist(),
        )


def _atoms(system: System, nodes: Integers) -> str:
    *others, last = system.ids[nodes]
    return f"atoms {', '.join(map(str, others))} and {last}"
