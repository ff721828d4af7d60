"""A system that LAMMPS has built, in an HDF5 group. Reading it starts no LAMMPS."""

import json
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_shear.errors import InputError
from mpi_shear.model.scripted import Recipe, Scripted
from mpi_shear.model.system import System

if TYPE_CHECKING:
    import h5py

_ARRAYS = ("positions", "box", "masses", "ids", "links")
_TEXTS = [each.name for each in fields(Recipe) if each.name not in ("restart", "files")]


def store_recipe(group: "h5py.Group", recipe: Recipe, parent: System | None) -> None:
    """Write the subgroup `recipe`, less the large parts that the `parent` system has already."""
    known = parent.recipe if isinstance(parent, Scripted) else None
    group = group.create_group("recipe")

    def store(name: str, contents: bytes, description: str) -> None:
        # With a checksum, a damaged potential is refused instead of simulated.
        data = np.frombuffer(contents, np.uint8)
        dataset = group.create_dataset(name, data=data, fletcher32=bool(contents))
        dataset.attrs["description"] = description

    texts = {name: getattr(recipe, name) for name in _TEXTS} | {"files": list(recipe.files)}
    store("commands", json.dumps(texts).encode(), "JSON: what restores the forces in LAMMPS")
    if not (known and known.restart == recipe.restart):
        store("restart", recipe.restart, "LAMMPS's restart file of the system")
    if not (known and known.files == recipe.files):
        for index, contents in enumerate(recipe.files.values()):
            store(f"files/{index}", contents, "A potential file, which `commands` names")


def load_scripted(group: "h5py.Group", source: str, parent: System | None) -> Scripted:
    """Read a system with a recipe. That must pass `require_safe` before LAMMPS is given it."""
    stored, known = group["recipe"], parent.recipe if isinstance(parent, Scripted) else None

    def load(name: str) -> bytes:
        return bytes(stored[name][()])

    try:
        texts: Any = json.loads(load("commands"))
        texts = {k: tuple(v) if isinstance(v, list) else v for k, v in texts.items()}
        names = texts.pop("files")
        recipe = Recipe(
            restart=known.restart if known and "restart" not in stored else load("restart"),
            files={
                name: known.files[name] if known and "files" not in stored else load(f"files/{i}")
                for i, name in enumerate(names)
            },
            **texts,
        )
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{source} is damaged: its LAMMPS commands cannot be read") from None
    arrays = {name: group[name][()] for name in _ARRAYS}
    return Scripted(**arrays, recipe=recipe, units=group["units"][()].decode())
