"""Nodes in a periodic box, and the terms of their energy."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mpi_shear.arrays import Array, Floats, Integers
from mpi_shear.model.box import deformation_matrix
from mpi_shear.model.terms import Bonded, Pairs, arm_images
from mpi_shear.model.units import SIMULATED


class System(ABC):
    """Whatever can be simulated: a `Network` of springs, or beads with a force field.

    positions  (nodes, dimension)
    box        (dimension, dimension), one box vector to a row
    masses     (nodes,)
    units      "lj", "real" or "metal"
    """

    positions: Floats
    box: Floats
    masses: Floats
    units: str
    is_harmonic: ClassVar[bool] = False  # whether it has harmonic springs and nothing else

    if TYPE_CHECKING:  # fields of one kind of system, and properties of the other

        @property
        def bonds(self) -> tuple[Bonded, ...]: ...
        @property
        def angles(self) -> tuple[Bonded, ...]: ...
        @property
        def pairs(self) -> Pairs | None: ...
        @property
        def ids(self) -> Integers: ...

    @abstractmethod
    def arrays(self) -> Mapping[str, Array]:
        """All that defines the system, by name."""

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """Its bonded terms in figures."""

    @property
    def joints(self) -> tuple[Bonded, ...]:
        """The terms that hold molecules together. Only their nodes and images count."""
        return (*self.bonds, *self.angles)

    @property
    def nodes(self) -> int:
        return len(self.positions)

    @property
    def dimension(self) -> int:
        return self.positions.shape[1]

    @property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.box)))

    @property
    def spacing(self) -> float:
        """The side of the square or cube that each node has to itself."""
        return (self.volume / self.nodes) ** (1 / self.dimension)

    @property
    def stress_volume(self) -> float:
        """The volume, in the unit that turns an energy into a stress."""
        return self.volume / SIMULATED[self.units].stress

    @property
    def inertia(self) -> Floats:
        """The masses, in the unit that turns a force into an acceleration."""
        return self.masses * SIMULATED[self.units].inertia

    def thermal_energy(self, temperature: float) -> float:
        return temperature * SIMULATED[self.units].boltzmann

    def moved(self, positions: Floats, box: Floats | None = None) -> Self:
        record: Any = self
        return replace(record, positions=positions, box=self.box if box is None else box)

    def sheared(self, strain: float, plane: str = "xy") -> Self:
        """After an affine shear, or a dilation by dV / V, of the nodes and of every box vector."""
        deformation = deformation_matrix(strain, plane, self.dimension)
        return self.moved(self.positions @ deformation, self.box @ deformation)

    def as_beads(self) -> "Beads":
        """The same system, in the form that the bead engine runs."""
        terms = self.bonds, self.angles, self.pairs
        return Beads(self.positions, self.box, self.masses, self.ids, *terms, self.units)

    def fingerprint(self) -> str:
        """A digest that is equal for two systems only if all their arrays are."""
        digest = hashlib.sha256()
        for name, array in self.arrays().items():
            if name == "units":  # compared by themselves, as stored digests lack them
                continue
            if "/" in name:  # it says which style the array is of
                digest.update(name.encode())
            digest.update(repr(array.shape).encode())
            digest.update((array + 0.0).astype("<f8").tobytes())  # + 0.0 turns -0.0 into 0.0
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Beads(System):
    """A system with any force field. `ids` are the nodes' numbers in the user's file."""

    positions: Floats
    box: Floats
    masses: Floats
    ids: Integers
    bonds: tuple[Bonded, ...] = ()
    angles: tuple[Bonded, ...] = ()
    pairs: Pairs | None = None
    units: str = "lj"

    def rearranged(self, positions: Floats, box: Floats) -> "Beads":
        """With its nodes anywhere in any box. Bonds and angles then join the nearest images."""

        def rejoined(term: Bonded) -> Bonded:
            return replace(term, images=arm_images(term.nodes, positions, box))

        bonds, angles = (tuple(map(rejoined, terms)) for terms in (self.bonds, self.angles))
        return replace(self, positions=positions, box=box, bonds=bonds, angles=angles)

    def arrays(self) -> Mapping[str, Array]:
        """A term's arrays are named as in "bond/fene/nodes", with - for the / of a style."""
        found = {name: getattr(self, name) for name in ("positions", "box", "masses", "ids")}
        terms: list[Bonded | Pairs | None] = [*self.bonds, *self.angles, self.pairs]
        for term in filter(None, terms):
            prefix = f"{term.style.kind}/{term.style.name.replace('/', '-')}"
            names = [name for name in term.__dataclass_fields__ if name != "style"]
            found |= {f"{prefix}/{name}": np.asarray(getattr(term, name)) for name in names}
        return found | {"units": np.array(self.units, "S")}

    def counts(self) -> dict[str, int]:
        kinds = {"bonds": self.bonds, "angles": self.angles}
        return {name: sum(len(term.nodes) for term in terms) for name, terms in kinds.items()}
