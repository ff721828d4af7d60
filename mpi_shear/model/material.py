"""Whether two systems are of one material, and whether they are one configuration of it.

Both are told from a few plain numbers, which a result can keep without the systems. A species is
all the nodes that have one mass and the same pair coefficients, whatever their types' numbers.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TypedDict

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.system import System
from mpi_shear.model.terms import Pairs, arm_ends

# By the name of a coefficient, its values and the share of the terms that has each. A coefficient
# that is drawn for each term or bead belongs to the configuration, and has no values here.
Coefficients = Mapping[str, list[list[float]]]

_MOST_TYPES = 32
RARE = 0.05  # a share of the terms that one sample may lack by chance
ROUNDING = 1e-5  # of numbers that have been through a text file


class Terms(TypedDict):
    """The bonds or angles of one style, or a setting of the pair style, which has no members."""

    members: int
    rows: list[list[float]]  # the species of the members, the coefficients, and how many have them


class Makeup(TypedDict):
    """What a system is made of. It is stored as JSON."""

    drawn: list[str]  # the coefficients that are drawn for each term or bead, and so left out
    counts: list[int]  # of each species
    masses: list[float]  # 0 if they are drawn
    pairs: list[list[list[float]]]  # the coefficients between any two species
    terms: dict[str, Terms]
    network: int  # the nodes of the cluster that spans the box
    molecules: list[list[int]]  # the sizes of the other clusters, and how many have each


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
        found |= {name: [[value, 1.0]] for name, value in _pair_settings(pairs).items()}
    return found


def styles_in(system: System) -> list[str]:
    styles = [term.style for term in (*system.bonds, *system.angles)]
    styles += [system.pairs.style] if system.pairs else []
    return sorted(f"{style.kind} {style.name}" for style in styles)


def other_coefficients(first: Coefficients, second: Coefficients) -> list[str]:
    """Name those with a value that is common in one system and absent from the other."""
    return [
        f"{name}: {_listed(one)} and {_listed(other)}"
        for name, one in first.items()
        if one and (other := second.get(name)) and (_lacks(one, other) or _lacks(other, one))
    ]


def makeup_of(system: System) -> Makeup:
    """Sort the nodes into species, and count the terms between them and the molecules."""
    pairs, drawn = system.pairs, []
    labels = {"mass": system.masses}
    if pairs:
        for name, table in zip(pairs.style.coefficients, pairs.coefficients.T, strict=True):
            labels[f"pair {name}"] = _labels(table)[pairs.types]
    species = np.zeros(system.nodes, np.int64)
    for name, values in labels.items():
        if _is_drawn(finer := _labels(np.column_stack([species, values]))):
            drawn.append(name)
        else:
            species = finer
    _, one_each, counts = np.unique(species, return_index=True, return_counts=True)

    terms: dict[str, Terms] = {}
    between = np.empty((len(counts), len(counts), 0))
    if pairs:
        types, kept = pairs.types[one_each], [name not in drawn for name in labels][1:]
        between = pairs.coefficients[np.ix_(types, types)][..., kept]
        for name, value in _pair_settings(pairs).items():
            terms[name] = {"members": 0, "rows": [[value, system.nodes]]}
    for term in (*system.bonds, *system.angles):
        style, columns = f"{term.style.kind} {term.style.name}", [*species[term.nodes].T]
        for name, values in zip(term.style.coefficients, term.coefficients.T, strict=True):
            if _is_drawn(values):
                drawn.append(f"{name} of {style}")
            else:
                columns.append(values)
        rows = np.column_stack(np.unique(np.column_stack(columns), axis=0, return_counts=True))
        terms[style] = {"members": term.nodes.shape[1], "rows": rows.tolist()}

    sizes = _cluster_sizes(system)
    network = sizes.pop() if Molecules(system).spans_box else 0
    return {
        "drawn": drawn,
        "counts": counts.tolist(),
        "masses": (system.masses[one_each] * ("mass" not in drawn)).tolist(),
        "pairs": between.tolist(),
        "terms": terms,
        "network": network,
        "molecules": [list(each) for each in Counter(sizes).items()],
    }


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
    if pairs := system.pairs:
        # Types may differ only in their partners, and on a lattice nothing above would show them.
        density = np.zeros((len(pairs.coefficients), len(waves)), complex)
        np.add.at(density, pairs.types, phases)
        for table in pairs.coefficients.T:
            coupled = (density.conj() * (table @ density)).real.sum(axis=0) / system.nodes
            size = abs(table[np.ix_(*[np.unique(pairs.types)] * 2)]).max()
            figures.append(coupled / (size or 1.0))
    return np.concatenate(figures).tolist()


def same_configuration(first: list[float], second: list[float]) -> bool:
    """Compare the signatures of two systems of the same styles. Older ones end sooner."""
    shared = min(len(first), len(second))
    return np.allclose(first[:shared], second[:shared], ROUNDING, ROUNDING)


def _weighted_nodes(system: System) -> Iterator[tuple[Floats, Floats]]:
    each = np.arange(system.nodes)[:, None]
    yield system.masses, each
    if pairs := system.pairs:
        yield from ((values, each) for values in pairs.coefficients[pairs.types, pairs.types].T)
    for term in (*system.bonds, *system.angles):
        yield from ((values, term.nodes) for values in term.coefficients.T)


def _types(values: Floats, weights: Floats, count: int) -> list[list[float]]:
    distinct, kind = np.unique(values[weights > 0], return_inverse=True)
    if len(distinct) > _most_types(count):
        return []
    shares = np.bincount(kind, weights[weights > 0]) / weights.sum()
    return np.column_stack([distinct, shares]).tolist()


def _lacks(types: list[list[float]], wanted: list[list[float]]) -> bool:
    present = np.array(types)[:, 0]
    absent = [share for value, share in wanted if not np.isclose(present, value, ROUNDING, 0).any()]
    return sum(absent) >= RARE


def _listed(types: list[list[float]]) -> str:
    return "/".join(f"{value:g}" for value, _ in types)


def _pair_settings(pairs: Pairs) -> dict[str, float]:
    weights = enumerate(pairs.special_bonds if len(pairs.topology) else (), 2)
    special = {f"special_bonds 1-{apart}": float(weight) for apart, weight in weights}
    return {"pair_modify shift": float(pairs.shift)} | special


def _labels(rows: Floats) -> Integers:
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _is_drawn(values: Floats | Integers) -> bool:
    return len(np.unique(values)) > _most_types(len(values))


def _most_types(count: int) -> float:
    return min(_MOST_TYPES, max(1, count / 4))


def _cluster_sizes(system: System) -> list[int]:
    """Return the sizes of the clusters that bonds and angles hold together, smallest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    terms = (*system.bonds, *system.angles)
    arms = [np.reshape(np.broadcast_arrays(*arm_ends(term.nodes)), (2, -1)) for term in terms]
    near, far = np.hstack([np.empty((2, 0), np.int64), *arms])
    links = coo_array((np.ones(len(near)), (near, far)), (system.nodes, system.nodes))
    return sorted(np.bincount(connected_components(links, directed=False)[1]).tolist())
