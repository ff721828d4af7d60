"""LAMMPS on the same system: Langevin dynamics at fixed strain, on one thread."""

import gzip
import importlib
import time
from pathlib import Path

from benchmarks.cases import COLD, Bath, Material
from mpi_shear import Network
from mpi_shear.storage.network_files import write_network

# The wheel has the packages OPENMP and OPT. Where a style has no such variant, it runs plain.
SUFFIXES = {
    "omp": ["-sf", "omp", "-pk", "omp", "1"],
    "opt": ["-sf", "opt"],
    "opt + omp": ["-sf", "hybrid", "opt", "omp", "-pk", "omp", "1"],
}
_TRIAL_SECONDS, _TRIALS = 0.3, 5


class Lammps:
    """It correlates the stress at every step, as we do."""

    def __init__(self, setup: list[str], bath: Bath, suffix: str, skin: float = 0.0) -> None:
        importlib.import_module("mpi4py.MPI")  # loads the MPI library that the wheel links to
        from lammps import lammps

        self.label = f"{suffix}, skin {skin}" if skin else suffix
        self._lammps = lammps(cmdargs=["-screen", "none", "-log", "none", *SUFFIXES[suffix]])
        self._lammps.commands_list(setup)
        flat, temperature = self._lammps.extract_setting("dimension") == 2, bath.temperature
        self._lammps.commands_list(
            [
                *([f"neighbor {skin} bin"] if skin else []),
                f"timestep {bath.timestep}",
                "fix move all nve",
                f"fix heat all langevin {temperature} {temperature} {1 / bath.friction} 7",
                *(["fix flat all enforce2d"] if flat else []),
                "variable pxy equal pxy",
                "fix sample all ave/correlate/long 1 1000000 v_pxy",
                "thermo_style custom step temp pxy",
                "run 100",
            ]
        )

    @staticmethod
    def of_springs(network: Network, folder: Path) -> "Lammps":
        data = folder / "lammps.data"
        write_network(network, data)
        longest = ((network.spring_vectors() ** 2).sum(axis=1) ** 0.5).max()
        setup = [
            "units lj",
            f"dimension {network.dimension}",
            "atom_style bond",
            "bond_style harmonic",
            "special_bonds lj/coul 1 1 1",
            f"comm_modify cutoff {max(3.5, 1.2 * longest)}",
            f'read_data "{data}"',
            # The springs never change, so LAMMPS need not look for neighbours again.
            "neigh_modify once yes",
            "atom_modify sort 1000 2.0",
            f"velocity all create {2 * COLD.temperature} 1",
        ]
        return _fastest([Lammps(setup, COLD, suffix) for suffix in ("omp", "opt")])

    @staticmethod
    def of_beads(material: Material, beads: int, folder: Path) -> "Lammps":
        data = folder / "lammps.data"
        data.write_bytes(gzip.decompress(material.data(beads).read_bytes()))
        commands = material.force_field.read_text().splitlines()
        setup = [
            *(line for line in commands if "_coeff" not in line),
            f'read_data "{data}"',
            *(line for line in commands if "_coeff" in line),
            "neigh_modify every 1 delay 0 check yes",
            f"velocity all create {material.bath.temperature} 1",
        ]
        bath, skins = material.bath, material.skins
        return _fastest(
            [_fastest([Lammps(setup, bath, style, skin) for skin in skins]) for style in SUFFIXES]
        )

    def seconds_per_step(self, steps: int) -> float:
        began = time.perf_counter()
        self._lammps.command(f"run {steps} pre no post no")
        return (time.perf_counter() - began) / steps


def _fastest(candidates: list[Lammps]) -> Lammps:
    """They take turns. The host's noise only ever slows one, so each counts at its best."""
    steps = max(50, round(_TRIAL_SECONDS / candidates[0].seconds_per_step(20)))
    turns = [[each.seconds_per_step(steps) for each in candidates] for _ in range(_TRIALS)]
    best = [min(times) for times in zip(*turns, strict=True)]
    return candidates[best.index(min(best))]
