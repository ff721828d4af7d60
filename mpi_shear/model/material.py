"""Whether two systems are of one material, and whether they are one configuration of it.

Both are told from a few plain numbers, which a result can keep without the systems. A species is
all the nodes that have one mass and the same pair coefficients, whatever their types' numbers.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.system import System
from mpi_shear.model.terms import Pairs, arm_ends

# By the name of a coefficient, its values and the share of the terms that has each. A coefficient
# that is drawn for each term or bead belongs to the configuration, and has no values here.
Coefficients = Mapping[str, list[list[float]]]

_MOST_TYPES = 32
_RARE = 0.05  # a share of the terms that one sample may lack by chance
_ROUNDING = 1e-5  # of numbers that have been through a text file
_CHANCE = 1e-3  # that samples of one material are taken to differ in some count
_ALIKE = 1.1  # shares or sizes within this ratio are not worth a warning
# Up to so many species, every order is tried. With more, the search for a match is cut short.
MOST_SPECIES = 6
_FEW_MATCHES, _MOST_TRIALS = 8, 20_000
_SPECIES = "which types have which masses and pair coefficients"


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


class Mismatch(NamedTuple):
    """How two makeups differ, beyond what chance allows."""

    forces: list[str]  # what is common in one, and absent from the other
    shares: list[str]  # what both have in other amounts, or what is rare in one and absent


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


def mismatch(first: Makeup, second: Makeup, comparisons: int = 1) -> Mismatch | None:
    """Compare two systems of the same styles, with their species matched as well as can be.

    The allowance for chance grows with the number of such `comparisons` that are made. The result
    is None if the two draw other coefficients, as their species are then not of one kind.
    """
    if first["drawn"] != second["drawn"]:
        return None
    chance, found = _CHANCE / comparisons, []
    most = None if len(first["counts"]) <= MOST_SPECIES else _FEW_MATCHES
    for match in itertools.islice(_matches(first, second, chance), most):
        found.append(_mismatch_under(match, first, second, chance))
        if not any(found[-1]):
            break
    return min(
        found,
        key=lambda each: (len(each.forces), len(each.shares)),
        default=Mismatch([_SPECIES], []),
    )


def other_molecules(first: Makeup, second: Makeup, comparisons: int = 1) -> list[str]:
    """Say how the bonds group the nodes differently, if that is beyond chance."""
    from scipy.special import stdtrit

    chance, nodes = _CHANCE / comparisons, [sum(each["counts"]) for each in (first, second)]
    sizes = [
        np.repeat(*np.reshape(each["molecules"], (-1, 2)).astype(int).T) for each in (first, second)
    ]
    lone = [int((each == 1).sum()) for each in sizes]
    spanning = first["network"] / nodes[0], second["network"] / nodes[1]
    if abs(spanning[0] - spanning[1]) > 0.25:  # near the gel point, it scatters widely
        return ["the share of their nodes in a network ({:.0%} and {:.0%})".format(*spanning)]
    if _other_share(lone[0], nodes[0], lone[1], nodes[1], chance):
        return [
            f"their nodes without bonds ({lone[0] / nodes[0]:.0%} and {lone[1] / nodes[1]:.0%})"
        ]
    one, other = (each[each > 1] for each in sizes)
    if not (len(one) and len(other)):
        return []
    # Student's test, on logarithms since the sizes of a polydisperse melt are skewed.
    a, b, freedom = np.log(one), np.log(other), max(len(one) + len(other) - 2, 1)
    variance = (len(a) * a.var() + len(b) * b.var()) / freedom * (1 / len(a) + 1 / len(b))
    allowed = max(stdtrit(freedom, 1 - chance / 2) * math.sqrt(variance), math.log(_ALIKE))
    if abs(a.mean() - b.mean()) <= allowed:
        return []
    return [f"the mean size of their molecules ({one.mean():.4g} and {other.mean():.4g} nodes)"]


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
    return np.allclose(first[:shared], second[:shared], _ROUNDING, _ROUNDING)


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
    absent = [
        share for value, share in wanted if not np.isclose(present, value, _ROUNDING, 0).any()
    ]
    return sum(absent) >= _RARE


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


def _matches(first: Makeup, second: Makeup, chance: float) -> Iterator[dict[int, int]]:
    """Yield the ways to pair species of equal masses and pair coefficients, likeliest first.

    Species may stay without a partner, as long as the second system may lack them by chance.
    """
    one, other = np.array(first["counts"]), np.array(second["counts"])
    same_mass = _close(np.array(first["masses"])[:, None], second["masses"])
    same_pair = _close(np.array(first["pairs"])[:, :, None, None], second["pairs"])
    order = np.argsort(-one, kind="stable").tolist()
    stack: list[tuple[int, dict[int, int], int]] = [(0, {}, 0)]
    for _ in range(_MOST_TRIALS):
        if not stack:
            return
        depth, match, left_out = stack.pop()
        if depth == len(order):
            yield match
            continue
        a = order[depth]
        if not _is_absent(left_out + one[a], one.sum(), 0, other.sum(), chance):
            stack.append((depth + 1, match, left_out + one[a]))
        # One force field gives its species one order, so the nearest number is tried first.
        for b in np.argsort(-abs(np.arange(len(other)) - a)).tolist():
            is_free = same_mass[a, b] and b not in match.values()
            if is_free and all(same_pair[a, c, b, d].all() for c, d in (match | {a: b}).items()):
                stack.append((depth + 1, match | {a: b}, left_out))


def _mismatch_under(
    match: dict[int, int], first: Makeup, second: Makeup, chance: float
) -> Mismatch:
    """Compare the counts of species and terms, where `match` takes first's species to second's."""
    found = Mismatch([], [])
    one = Counter({match.get(a, -1 - a): count for a, count in enumerate(first["counts"])})
    other = Counter(dict(enumerate(second["counts"])))
    nodes = one.total(), other.total()
    if _lack_each_other(one, other, chance):
        found.forces.append(_SPECIES)
    elif shares := _other_shares(one, other, nodes, chance):
        found.shares.append(f"their composition (a type has {shares} of the nodes)")

    for name, terms in first["terms"].items():
        if name not in second["terms"]:
            continue
        members, known = terms["members"], dict[tuple[float, ...], int]()
        ours = _tally(terms, match, known)
        theirs = _tally(second["terms"][name], {b: b for b in match.values()}, known)
        if not (ours and theirs):
            continue
        if _lack_each_other(_by_coefficients(ours), _by_coefficients(theirs), chance):
            found.forces.append(name)
        elif _join_other_species(ours, theirs, chance):
            found.forces.append(f"{name}: which types it joins, and with which coefficients")
        elif members and not found.shares:
            # Terms that share a node are not independent draws.
            draws = min(ours.total(), nodes[0]) / members, min(theirs.total(), nodes[1]) / members
            if shares := _other_shares(ours, theirs, draws, chance):
                found.shares.append(f"their kinds of {name} (one has {shares} of the terms)")
    return found


def _tally(
    terms: Terms, match: dict[int, int], known: dict[tuple[float, ...], int]
) -> Counter[Any]:
    """Count the terms between matched species, by those species and a label of the coefficients.

    `known` holds the labels, and gains those that it lacks. Values within rounding share one.
    """
    tally, members = Counter[Any](), terms["members"]
    for *row, count in terms["rows"]:
        species, values = [match.get(int(a), -1) for a in row[:members]], tuple(row[members:])
        if values not in known:
            alike = (label for seen, label in known.items() if _close(seen, values).all())
            known[values] = next(alike, len(known))
        if -1 not in species:
            tally[tuple(min(species, species[::-1])), known[values]] += int(count)
    return tally


def _join_other_species(one: Counter[Any], other: Counter[Any], chance: float) -> bool:
    """Say whether two tallies give the same coefficients to terms between other species."""
    first, second = dict(one.keys()), dict(other.keys())
    if len(first) == len(one) and len(second) == len(other):  # the species decide the coefficients
        changed = [key for key in first.keys() & second.keys() if first[key] != second[key]]
        a, b = (
            sum(x[key, of[key]] for key in changed) for x, of in ((one, first), (other, second))
        )
        if _is_absent(a, one.total(), b, other.total(), chance):
            return True
    # Many rare combinations are absent by chance, so each is judged by itself.
    lone, totals = one.keys() ^ other.keys(), (one.total(), other.total())
    chance /= len(one | other)
    return any(_is_absent(one[key], totals[0], other[key], totals[1], chance) for key in lone)


def _by_coefficients(tally: Counter[Any]) -> Counter[Any]:
    return sum((Counter({label: count}) for (_, label), count in tally.items()), Counter())


def _close(first: ArrayLike, second: ArrayLike) -> Array:
    return np.asarray(np.isclose(first, second, _ROUNDING, 0))


def _surprise(a: float, of_a: float, b: float, of_b: float) -> float:
    """Return about -ln of the chance that one share gives counts as unlike as these: G / 2."""
    share = (a + b) / (of_a + of_b)
    cells = [(a, of_a * share), (b, of_b * share)]
    cells += [(of_a - a, of_a * (1 - share)), (of_b - b, of_b * (1 - share))]
    return sum(seen * math.log(seen / expected) for seen, expected in cells if seen > 1e-9)


def _is_absent(a: int, of_a: int, b: int, of_b: int, chance: float) -> bool:
    """Say whether `a` and `b` items, which each system alone has, are common and beyond chance."""
    surprise = _surprise(a, of_a, 0, of_b) + _surprise(0, of_a, b, of_b)
    return max(a / of_a, b / of_b) >= _RARE and surprise > -math.log(chance)


def _lack_each_other(one: Counter[Any], other: Counter[Any], chance: float) -> bool:
    a, b = (sum(x[key] for key in x.keys() - y.keys()) for x, y in ((one, other), (other, one)))
    return _is_absent(a, one.total(), b, other.total(), chance)


def _other_share(a: float, of_a: float, b: float, of_b: float, chance: float) -> bool:
    low, high = sorted((a / of_a, b / of_b))
    return high > _ALIKE * low and _surprise(a, of_a, b, of_b) > -math.log(chance)


def _other_shares(
    one: Counter[Any], other: Counter[Any], draws: tuple[float, float], chance: float
) -> str:
    """Quote the first pair of shares that so many independent `draws` would not give, if any."""
    keys = one | other
    for key, _ in keys.most_common():
        a, b = one[key] / one.total(), other[key] / other.total()
        if _other_share(a * draws[0], draws[0], b * draws[1], draws[1], chance / len(keys)):
            return f"{a:.1%} and {b:.1%}"
    return ""
