"""A system as named arrays: in an HDF5 group, or in an .npz file."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mpi_shear.arrays import Array
from mpi_shear.errors import InputError
from mpi_shear.model.network import Network
from mpi_shear.model.scripted import Scripted
from mpi_shear.model.system import System
from mpi_shear.storage.bead_arrays import TERM_ARRAYS, beads_from_arrays, term_description
from mpi_shear.storage.recipes import load_scripted, store_recipe

if TYPE_CHECKING:
    import h5py

MAX_VALUES = 500_000_000  # in one array

NETWORK_ARRAYS = {
    "positions": "Positions of the nodes, (nodes, dimension)",
    "box": "The periodic box, one box vector to a row",
    "springs": "Indices of the two nodes of each spring, from 0",
    "stiffness": "K of each spring, in u(r) = K (r - R)^2 / 2",
    "rest_length": "R of each spring, in u(r) = K (r - R)^2 / 2",
    "masses": "Mass of each node",
    "images": "Box vectors added to the second node of each spring, (springs, dimension)",
    "units": "LAMMPS's name of the unit system. Without it, lj",
}
_DESCRIPTIONS = NETWORK_ARRAYS | {"ids": "The number of each node in the user's data file"}
_LINKS = {"links": "Indices of the two nodes of each bond or constraint, from 0"}
_OPTIONAL = ("masses", "images", "units")


def store_system(group: "h5py.Group", system: System, parent: System | None = None) -> None:
    """Write the datasets into `group`. A `parent` is a system that the file holds already."""
    if isinstance(system, Scripted):
        store_recipe(group, system.recipe, parent)
    known = _DESCRIPTIONS | _LINKS
    for name, values in system.arrays().items():
        kind = name.partition("/")[0]
        if kind in TERM_ARRAYS and kind not in group:
            # The order of the styles is that of the sums over them, and so decides the last bits.
            group.create_group(kind, track_order=True)
        description = term_description(name) if kind in TERM_ARRAYS else known[name]
        group.create_dataset(name, data=values).attrs["description"] = description


def load_system(group: "h5py.Group", source: str, parent: System | None = None) -> System:
    """Read what `store_system` wrote. Other members of `group` are left alone."""
    if "recipe" in group:
        return load_scripted(group, source, parent)
    arrays = {}
    terms = [
        f"{kind}/{style}/{member}"
        for kind in TERM_ARRAYS
        for style in _members(group, kind)
        for member in _members(group, f"{kind}/{style}")
    ]
    is_gas = "ids" in group and "springs" not in group  # beads with no terms
    for name in (*(_DESCRIPTIONS if terms or is_gas else NETWORK_ARRAYS), *terms):
        if hasattr(dataset := group.get(name), "shape"):
            if (dataset.size or 0) > MAX_VALUES:
                raise InputError(
                    f"{source}: {name} claims {dataset.size} values, and the limit is {MAX_VALUES}"
                )
            arrays[name] = dataset[()]
    return from_named_arrays(arrays, source)


def from_named_arrays(arrays: Mapping[str, Array], source: str) -> System:
    numbers = {name: values for name, values in arrays.items() if name != "units"}
    is_network = "springs" in arrays or not any("/" in name or name == "ids" for name in arrays)
    if is_network:
        _check_network_names(arrays, source)
    try:
        if is_network:
            return Network.from_arrays(**numbers, units=_units(arrays))
        return beads_from_arrays(numbers, _units(arrays))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _members(group: "h5py.Group", name: str) -> list[str]:
    return list(group[name]) if hasattr(group.get(name), "keys") else []


def _check_network_names(arrays: Mapping[str, Array], source: str) -> None:
    # A misspelt optional array would otherwise be replaced by its default, in silence.
    if unknown := sorted(set(arrays) - set(NETWORK_ARRAYS)):
        names = ", ".join(NETWORK_ARRAYS)
        raise InputError(f"{source} has the unknown array {unknown[0]!r}: the names are {names}")
    missing = [name for name in NETWORK_ARRAYS if name not in arrays and name not in _OPTIONAL]
    if missing:
        raise InputError(f"{source} lacks {', '.join(missing)}, which a network needs")


def _units(arrays: Mapping[str, Array]) -> str:
    name = arrays.get("units", "lj")
    name = name.tolist() if hasattr(name, "tolist") else name
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)
