"""Beads change neighbours, so replicas cannot share a list: each runs by itself."""

import math
from functools import cached_property, lru_cache

import numpy as np

from mpi_shear.dynamics.beads.copies import Copies, Copy
from mpi_shear.dynamics.beads.memory import empty_replica
from mpi_shear.dynamics.beads.tables import Tables, tables_of
from mpi_shear.dynamics.deformations import deformation_of
from mpi_shear.dynamics.engine import Bath, Replicas
from mpi_shear.dynamics.native import NativeEngine
from mpi_shear.kernels.beads.links import LONGEST_ARM
from mpi_shear.kernels.beads.state import (
    Constants,
)
from mpi_shear.kernels.noise import CHEAP_NOISE_LIMIT
from mpi_shear.model.box import half_width
from mpi_shear.model.links import links_of
from mpi_shear.model.system import Beads

# In the time of a listed pair: a bead's move and lists, a bond, an angle and a sample.
_BEAD_COST, _BOND_COST, _ANGLE_COST, _SAMPLE_COST = 15, 6, 12, 200


class BeadEngine(NativeEngine):
    system: Beads
    length_rounding, box_rounding = 8e-8, 3e-8

    def replicas(self, bath: Bath, copies: int) -> Replicas:
        system, laid_out = self.system, _laid_out(self, bath)
        empty = (empty_replica(*laid_out, system.dimension, self.dtype) for _ in range(copies))
        return Copies([Copy(system, bath.plane, replica) for replica in empty])

    def sample_cost(self) -> float:
        return _SAMPLE_COST / self.work()

    def work(self) -> float:
        counts = self.system.counts()
        bonded = _BOND_COST * counts["bonds"] + _ANGLE_COST * counts["angles"]
        return (_BEAD_COST + self._listed) * self.system.nodes + bonded

    def shared_bytes(self) -> float:
        counts, nodes = self.system.counts(), self.system.nodes
        return 300 * (counts["bonds"] + counts["angles"]) + (8 * self._listed + 400) * nodes

    def saved_bytes(self) -> float:
        return self.system.nodes * (16 * np.dtype(self.dtype).itemsize + 20)

    def obstacle(self) -> str | None:
        system = self.system
        room = LONGEST_ARM * half_width(system.box)
        for term in (*system.bonds, *system.angles):
            lengths = term.arm_lengths(system.positions, system.box).max(axis=1)
            if lengths.max() >= room:
                atoms = ", ".join(map(str, system.ids[term.nodes[lengths.argmax()]]))
                return (
                    f"the {term.style.kind} of atoms {atoms} reaches {lengths.max():.3g}, which is "
                    "about half the box or more, so its image is in doubt: use a larger system"
                )
        return None

    @cached_property
    def _listed(self) -> float:
        """About how many neighbours a bead has."""
        if not (pairs := self.system.pairs):
            return 0.0
        reach, dimension = 1.3 * pairs.cutoffs.max(), self.system.dimension
        unit_ball = 2 * math.pi * (dimension - 1) / dimension
        return unit_ball * reach**dimension / self.system.spacing**dimension


@lru_cache(maxsize=1)
def _laid_out(engine: BeadEngine, bath: Bath) -> tuple[Constants, Tables]:
    system = engine.system
    # How far the lightest bead goes in a step, which is a fraction of its fastest vibration.
    stride = bath.timestep * math.sqrt(bath.thermal_energy / system.inertia.min())
    tables = tables_of(system, engine.dtype, 2 * stride)
    stored = sum(abs(links.curvature) @ links.length**2 for links in links_of(system))
    return Constants(
        beads=system.nodes,
        reach=tables.reach,
        skin=_skin(tables.reach, system.spacing, stride),
        shifted=bool(system.pairs and system.pairs.shift),
        unit=2.0 ** (-8 * np.dtype(engine.dtype).itemsize),
        timestep=float(bath.timestep),
        damping=-math.expm1(-bath.friction * bath.timestep),
        gaussian=bool(bath.friction * bath.timestep > CHEAP_NOISE_LIMIT),
        deformation=deformation_of(bath.plane, system.dimension, isotropic=bath.isotropic),
        volume=system.stress_volume,
        temperature=float(bath.thermal_energy),
        kinetic_limit=float(
            100 * system.nodes * bath.thermal_energy + bath.heating_strain**2 * stored
        ),
    ), tables


def _skin(reach: float, spacing: float, stride: float) -> float:
    """A list's cost grows with its skin, and that of building it with stride / skin."""
    scale = min(reach, spacing)
    return float(np.clip(4.4 * math.sqrt(stride * scale), 0.1 * scale, reach))
