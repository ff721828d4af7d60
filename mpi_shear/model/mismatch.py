"""How the makeups of two systems differ, beyond what chance allows in small specimens."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpi_shear.arrays import Array
from mpi_shear.model.material import RARE, ROUNDING, Makeup, Terms

_CHANCE = 1e-3  # that samples of one material are taken to differ in some count
_ALIKE = 1.1  # shares or sizes within this ratio are not worth a warning
# Up to so many species, every order is tried. With more, the search for a match is cut short.
MOST_SPECIES = 6
_FEW_MATCHES, _MOST_TRIALS = 8, 20_000
_SPECIES = "which types have which masses and pair coefficients"


class Mismatch(NamedTuple):
    """How two makeups differ, beyond what chance allows."""

    forces: list[str]  # what is common in one, and absent from the other
    shares: list[str]  # what both have in other amounts, or what is rare in one and absent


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
    return np.asarray(np.isclose(first, second, ROUNDING, 0))


def _surprise(a: float, of_a: float, b: float, of_b: float) -> float:
    """Return about -ln of the chance that one share gives counts as unlike as these: G / 2."""
    share = (a + b) / (of_a + of_b)
    cells = [(a, of_a * share), (b, of_b * share)]
    cells += [(of_a - a, of_a * (1 - share)), (of_b - b, of_b * (1 - share))]
    return sum(seen * math.log(seen / expected) for seen, expected in cells if seen > 1e-9)


def _is_absent(a: int, of_a: int, b: int, of_b: int, chance: float) -> bool:
    """Say whether `a` and `b` items, which each system alone has, are common and beyond chance."""
    surprise = _surprise(a, of_a, 0, of_b) + _surprise(0, of_a, b, of_b)
    return max(a / of_a, b / of_b) >= RARE and surprise > -math.log(chance)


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
