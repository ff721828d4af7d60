"""Beads from named arrays. All is checked here, since the kernels trust every index."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.model.styles import Style, styles_of
from mpi_shear.model.system import Beads
from mpi_shear.model.terms import Bonded, Pairs
from mpi_shear.model.units import UNITS

BEAD_ARRAYS = ("positions", "box", "masses", "ids")
_BONDED = {
    "nodes": "Indices of the nodes of each, from 0. An angle's vertex is in the middle",
    "images": "Box vectors added to the far end of each arm, (count, arms, dimension)",
    "coefficients": "LAMMPS's coefficients of each",
}
TERM_ARRAYS = {
    "bond": _BONDED,
    "angle": _BONDED,
    "pair": {
        "types": "The type of each node, from 0",
        "coefficients": "LAMMPS's coefficients of each pair of types, already mixed",
        "shift": "Whether reported energies are shifted to 0 at the cut-off",
        "special_bonds": "The weights of pairs that are one, two and three bonds apart",
        "topology": "The two nodes of each bond that counts for special_bonds",
    },
}
_MOST_IMAGES = 2**31 - 1

Shape = tuple[int | None, ...]  # None for any length


def term_description(name: str) -> str:
    """Of an array such as "bond/fene/nodes"."""
    kind, style, member = name.split("/")
    names = f": {', '.join(_style(kind, style).coefficients)}" if member == "coefficients" else ""
    return TERM_ARRAYS[kind][member] + names


def beads_from_arrays(arrays: Mapping[str, Array], units: str) -> Beads:
    if units not in UNITS:
        raise InputError(f"units must be one of {', '.join(UNITS)}, not {units!r}")
    positions = _numbers(arrays, "positions", (None, None))
    nodes, dimension = positions.shape
    if not nodes or dimension not in (2, 3):
        raise InputError(f"positions must have shape (nodes, 2 or 3), not {positions.shape}")
    box = _numbers(arrays, "box", (dimension, dimension))
    if np.linalg.matrix_rank(box) < dimension:
        raise InputError("the box has no volume")
    masses = _numbers(arrays, "masses", (nodes,))
    if (masses <= 0).any():
        raise InputError(f"masses must be positive, but one is {masses.min():g}")
    ids = _whole(arrays, "ids", (nodes,), 1, 2**53)
    if len(np.unique(ids)) < nodes:
        raise InputError("ids must all differ")
    terms = _term_names(arrays)
    bonds, angles = (
        tuple(_bonded(arrays, kind, name, nodes, dimension) for name in terms[kind])
        for kind in ("bond", "angle")
    )
    if len(terms["pair"]) > 1:
        raise InputError("beads can have only one pair style")
    pairs = _pairs(arrays, terms["pair"][0], nodes) if terms["pair"] else None
    return Beads(positions, box, masses, ids, bonds, angles, pairs, units)


def _term_names(arrays: Mapping[str, Array]) -> dict[str, list[str]]:
    """The styles of each kind, as the names of the arrays spell them."""
    found = defaultdict[str, list[str]](list)
    for name in arrays:
        if name in BEAD_ARRAYS:
            continue
        kind, style, member = [*name.split("/", 2), "", ""][:3]
        if member not in TERM_ARRAYS.get(kind, ()):
            raise InputError(f"the array {name!r} is unknown in a system of beads: remove it")
        if style not in found[kind]:
            found[kind].append(style)
    return found


def _style(kind: str, name: str) -> Style:
    styles = {each.replace("/", "-"): style for each, style in styles_of(kind).items()}
    if name not in styles:
        raise InputError(f"the {kind} style {name!r} is none of {', '.join(styles)}")
    return styles[name]


def _bonded(
    arrays: Mapping[str, Array], kind: str, name: str, nodes: int, dimension: int
) -> Bonded:
    style, prefix, arms = _style(kind, name), f"{kind}/{name}", 1 + (kind == "angle")
    ends = _joined(arrays, f"{prefix}/nodes", arms + 1, nodes)
    if not len(ends):
        raise InputError(f"{prefix}/nodes is empty: leave the style out")
    shape = (len(ends), arms, dimension)
    images = _whole(arrays, f"{prefix}/images", shape, -_MOST_IMAGES, _MOST_IMAGES)
    return Bonded(style, ends, images, _coefficients(arrays, prefix, style, (len(ends),)))


def _pairs(arrays: Mapping[str, Array], name: str, nodes: int) -> Pairs:
    style, prefix = _style("pair", name), f"pair/{name}"
    table = _coefficients(arrays, prefix, style, (None, None))
    if not np.array_equal(table, table.transpose(1, 0, 2)):
        raise InputError(f"{prefix}/coefficients must be the same for types i, j and j, i")
    cutoffs = table[..., -1]
    if (cutoffs < 0).any() or not cutoffs[style.acts(table)].any():
        raise InputError(f"{prefix}/coefficients must give a force, and no negative cut-off")
    weights = _numbers(arrays, f"{prefix}/special_bonds", (3,))
    if ((weights < 0) | (weights > 1)).any():
        raise InputError(f"{prefix}/special_bonds must lie between 0 and 1")
    return Pairs(
        style,
        _whole(arrays, f"{prefix}/types", (nodes,), 0, len(table) - 1),
        table,
        bool(_whole(arrays, f"{prefix}/shift", (), 0, 1)),
        tuple(weights.tolist()),
        _joined(arrays, f"{prefix}/topology", 2, nodes),
    )


def _coefficients(arrays: Mapping[str, Array], prefix: str, style: Style, rows: Shape) -> Floats:
    values = _numbers(arrays, f"{prefix}/coefficients", (*rows, len(style.coefficients)))
    if fault := style.fault(values):
        raise InputError(f"in {prefix}/coefficients, {fault}")
    return values


def _joined(arrays: Mapping[str, Array], name: str, width: int, nodes: int) -> Integers:
    ends = _whole(arrays, name, (None, width), 0, nodes - 1)
    if (np.diff(np.sort(ends), axis=1) == 0).any():
        raise InputError(f"{name} joins a node to itself")
    return ends


def _whole(arrays: Mapping[str, Array], name: str, shape: Shape, low: int, high: int) -> Integers:
    values = _numbers(arrays, name, shape)
    if ((values != np.rint(values)) | (values < low) | (values > high)).any():
        raise InputError(f"{name} must hold whole numbers from {low} to {high}")
    return values.astype(np.int64)


def _numbers(arrays: Mapping[str, Array], name: str, shape: Shape) -> Floats:
    if name not in arrays:
        raise InputError(f"the array {name} is missing")
    values = np.asarray(arrays[name])
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise InputError(f"{name} must hold finite numbers")
    if values.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, values.shape, strict=True)
    ):
        expected = str(shape).replace("None", "any")
        raise InputError(f"{name} must have shape {expected}, not {values.shape}")
    return np.array(values, np.float64, order="C")
