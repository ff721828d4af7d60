"""Whether two systems are of one material, and whether they are one configuration of it.

Both are told from a few plain numbers, which a result can keep without the systems.
"""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.model.system import System

# By the name of a coefficient, its values and the share of the terms that has each. A coefficient
# that is drawn for each term or bead belongs to the configuration, and has no values here.
Coefficients = Mapping[str, list[list[float]]]

_MOST_TYPES = 32
_RARE = 0.05  # a share of the terms that one sample may lack by chance
_ROUNDING = 1e-5  # of numbers that have been through a text file


def coefficients_of(system: System) -> Coefficients:
    found = {"mass": _types(system.masses, np.ones(system.nodes), system.nodes)}
    for term in (*system.bonds, *system.angles):
        count = len(term.nodes)
        for name, values in zip(term.style.coefficients, term.coefficients.T, strict=True):
            found[f"{name} of {term.style.kind} {term.style.name}"] = _types(
                values, np.ones(count), count
            )
    if pairs := system.pairs:
        beads = np.bincount(pairs.types, minlength=len(pairs.coefficients))
        weights = np.outer(beads, beads).ravel()
        for name, values in zip(pairs.style.coefficients, pairs.coefficients.T, strict=True):
            found[f"{name} of pair {pairs.style.name}"] = _types(
                values.ravel(), weights, system.nodes
            )
        found["pair_modify shift"] = [[float(pairs.shift), 1.0]]
        for apart, weight in enumerate(pairs.special_bonds if len(pairs.topology) else (), 2):
            found[f"special_bonds 1-{apart}"] = [[weight, 1.0]]
    return found


def styles_in(system: System) -> list[str]:
    styles = [term.style for term in (*system.bonds, *system.angles)]
    styles += [system.pairs.style] if system.pairs else []
    return sorted(f"{style.kind} {style.name}" for style in styles)


def other_coefficients(first: Coefficients, second: Coefficients) -> list[str]:
    """Those with a value that is common in one system and absent from the other."""
    return [
        f"{name}: {_listed(one)} and {_listed(other)}"
        for name, one in first.items()
        if one and (other := second.get(name)) and (_lacks(one, other) or _lacks(other, one))
    ]


def signature(system: System) -> list[float]:
    """Figures of a configuration that neither the order nor the wrapping of its nodes changes.

    They are the box, and long waves of the density of the nodes and of each coefficient.
    """
    waves = np.array(list(itertools.product((0, 1), repeat=system.dimension)))
    phases = np.exp(2j * np.pi * system.positions @ np.linalg.inv(system.box) @ waves.T)
    figures = [np.arcsinh(system.box).ravel()]
    for weights, nodes in _weighted_nodes(system):
        # Between configurations, these sums scatter by about the norm of the weights.
        size = np.linalg.norm(weights)
        sums = weights @ phases[nodes].mean(axis=1) / (size or 1.0)
        figures += [sums.real, sums.imag, np.arcsinh([size])]
    return np.concatenate(figures).tolist()


def same_configuration(first: list[float], second: list[float]) -> bool:
    """By their signatures."""
    return len(first) == len(second) and np.allclose(first, second, _ROUNDING, _ROUNDING)


def _weighted_nodes(system: System) -> Iterator[tuple[Floats, Floats]]:
    each = np.arange(system.nodes)[:, None]
    yield system.masses, each
    if pairs := system.pairs:
        yield from ((values, each) for values in pairs.coefficients[pairs.types, pairs.types].T)
    for term in (*system.bonds, *system.angles):
        yield from ((values, term.nodes) for values in term.coefficients.T)


def _types(values: Floats, weights: Floats, count: int) -> list[list[float]]:
    distinct, kind = np.unique(values[weights > 0], return_inverse=True)
    if len(distinct) > min(_MOST_TYPES, max(1, count / 4)):
        return []
    shares = np.bincount(kind, weights[weights > 0]) / weights.sum()
    return np.column_stack([distinct, shares]).tolist()


def _lacks(types: list[list[float]], wanted: list[list[float]]) -> bool:
    present = np.array(types)[:, 0]
    absent = [
        share for value, share in wanted if not np.isclose(present, value, _ROUNDING, 0).any()
    ]
    return sum(absent) >= _RARE


def _listed(types: list[list[float]]) -> str:
    return "/".join(f"{value:g}" for value, _ in types)
