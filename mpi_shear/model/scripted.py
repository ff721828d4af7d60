"""A system that LAMMPS has built from a script, and whose forces only LAMMPS knows."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.model.styles import bond_harmonic
from mpi_shear.model.system import System
from mpi_shear.model.terms import Bonded, arm_images


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a new LAMMPS instance needs to have the system, with no access to the user's files.

    restart     LAMMPS's restart file. Its atom IDs run from 1 with no gap, its box is triclinic
                unless the system is constrained, and it has an atom map.
    preamble    the commands that must precede `read_restart`, such as `newton`
    commands    those that follow it and restore the forces, with every variable replaced
    fixes       the script's own that stay in force, such as `fix 1 all shake ...`, in their order.
                None of them integrates, sets the temperature or writes a file.
    files       the contents of the potential files, by the plain names that the commands use
    digest      of all that the build has read and was told, so that a change shows
    timestep    the script's, which is taken to suit the forces
    neighbours  how many pairs LAMMPS lists for each atom
    """

    restart: bytes
    commands: tuple[str, ...]
    digest: str
    timestep: float
    neighbours: float
    preamble: tuple[str, ...] = ()
    fixes: tuple[str, ...] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def is_constrained(self) -> bool:
        return bool(self._fix_styles & {"shake", "rattle"})

    @property
    def changes_bonds(self) -> bool:
        return any(style.startswith("bond/") for style in self._fix_styles)

    @property
    def has_random_forces(self) -> bool:
        """Whether the pair style is one of DPD, and so a thermostat."""
        return any(line.startswith("pair_style") and " dpd" in line for line in self.commands)

    @property
    def has_affine(self) -> bool:
        """Whether an affine strain of the atoms gives mu_A."""
        return not (self.is_constrained or self.has_random_forces)

    @property
    def has_long_range_forces(self) -> bool:
        styles = [line.split()[1] for line in self.commands if line.startswith("kspace_style")]
        return styles[-1:] not in ([], ["none"])

    @property
    def long_range_commands(self) -> list[str]:
        """LAMMPS must be given these again once its box has turned triclinic, or back."""
        return [line for line in self.commands if line.startswith("kspace_")]

    @property
    def _fix_styles(self) -> set[str]:
        return {line.split()[3].removesuffix("/omp") for line in self.fixes}


@dataclass(frozen=True, eq=False)
class Scripted(System):
    """Node k is atom k + 1 of the recipe, whose own positions and box are replaced by these.

    positions  count from the box's lowest corner, and may lie in any periodic image
    box        is lower triangular, as LAMMPS has it
    ids        the atoms' numbers in the user's script
    links      (bonds, 2), the nodes that bonds or constraints join
    arguments  the job's `lammps_arguments`, which are no part of what is stored
    """

    positions: Floats
    box: Floats
    masses: Floats
    ids: Integers
    links: Integers
    recipe: Recipe
    units: str = "lj"
    arguments: str = ""

    # It has no terms that this package can evaluate.
    bonds, angles, pairs = (), (), None

    @property
    def joints(self) -> tuple[Bonded, ...]:
        """None where bonds change, since its links are then out of date."""
        if self.recipe.changes_bonds or not len(self.links):
            return ()
        images = arm_images(self.links, self.positions, self.box)
        return (Bonded(bond_harmonic.STYLE, self.links, images, np.zeros((len(self.links), 2))),)

    def arrays(self) -> Mapping[str, Array]:
        found = {name: getattr(self, name) for name in ("positions", "box", "masses", "ids")}
        return found | {"links": self.links, "units": np.array(self.units, "S")}

    def counts(self) -> dict[str, int]:
        return {"bonds": len(self.links)}

    def fingerprint(self) -> str:
        """Of what it was built from, since the script's own runs may end differently elsewhere."""
        return hashlib.sha256(self.recipe.digest.encode()).hexdigest()
