"""Beads: the time of a bead-step on one core, beside LAMMPS. Run it on an idle machine."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MPI_SHEAR_NO_PILOT_CACHE"] = "1"  # a pilot run counts

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.baseline import Lammps
from benchmarks.cases import GLASS, RUBBER, Material
from benchmarks.ours import Run
from benchmarks.peak import seconds_per_operation
from benchmarks.scaling import measure
from benchmarks.tiling import tiled
from benchmarks.turns import print_heading, take_turns
from mpi_shear import Network
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels.compilation import vector_bytes
from mpi_shear.kernels.lanes import WIDTH
from mpi_shear.model.system import Beads
from mpi_shear.storage.network_files import write_network

BEAD_STEPS = 4e7
# Vector operations for a tile of two types of lj/cut in 3D, loads and stores aside: 10 for the
# arms, 3 for their squares, 12 for the tensions, and 14 for the forces and the stress.
PER_TILE = 39
CASES: list[tuple[Material, int, dict[str, dict]]] = [
    (
        RUBBER,
        10000,
        {"mixed": {}, "barostat, mixed": {"kappa": 0.002}, "double": {"precision": "double"}},
    ),
    (RUBBER, 1200, {"mixed": {}}),
    (GLASS, 10000, {"mixed": {}}),
    (GLASS, 1000, {"mixed": {}}),
]


def tiled_rubber(system: Beads, repeats: tuple[int, ...]) -> Beads:
    (bonds,) = system.bonds
    springs = Network.from_arrays(
        positions=system.positions, box=system.box, springs=bonds.nodes, stiffness=1, rest_length=1
    )
    large = tiled(springs, repeats)
    values = np.resize(bonds.coefficients, (len(large.springs), bonds.coefficients.shape[1]))
    bonds = replace(bonds, nodes=large.springs, images=large.images[:, None], coefficients=values)
    pairs = replace(system.pairs, types=np.zeros(large.nodes, int), topology=large.springs)
    return Beads(large.positions, large.box, large.masses, large.ids, (bonds,), (), pairs)


def against_lammps(folder: Path, rounds: int) -> None:
    print("Nanoseconds for one bead-step")
    print_heading(rounds)
    for material, beads, variants in CASES:
        system, lammps = material.system(beads), Lammps.of_beads(material, beads, folder)
        for variant, options in variants.items():
            name = f"{material.name}{beads}, {variant}"
            run = Run(system, folder / f"{name}.h5", bath=material.bath, **options)
            seconds = take_turns(name, run, lammps, rounds, unit=1e-9 * beads)
        if (material, beads) == (GLASS, 10000):
            share = glass_operations(system) * seconds_per_operation() / seconds
    print(f"The large glass's tiles are {share:.0%} of the vector operations that the core can do")


def glass_operations(system: Beads) -> float:
    """In a step."""
    replicas = engine_for(system, "mixed").replicas(Bath("xy", *GLASS.bath, strain=1.0), 1)
    replicas.start([np.random.SeedSequence(1)], 1.0)
    tiles = int(replicas._copies[0].replica.lists.first_tile[-1])
    return tiles * PER_TILE * WIDTH * 4 / vector_bytes()


def against_size(folder: Path) -> None:
    (folder / "job.toml").write_text("dynamics = {temperature = 1.0, friction = 0.5}")
    large = RUBBER.system(10000)
    print(f"{'beads':>8}{'ns a bead-step':>18}{'set-up, s':>11}{'memory, MB':>12}")
    for system in (RUBBER.system(1200), large, tiled_rubber(large, (5, 2, 1))):
        data, steps = folder / f"{system.nodes}.npz", int(BEAD_STEPS / system.nodes)
        write_network(system, data)
        results = [measure(folder, data, steps, stretch, replicas=1) for stretch in (1, 2, 3)]
        nanoseconds = median(seconds for seconds, _, _ in results) / BEAD_STEPS * 1e9
        print(f"{system.nodes:8}{nanoseconds:18.1f}{results[0][1]:11.1f}{results[0][2]:12.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--size", action="store_true", help="time and memory against size")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.size:
            against_size(Path(folder))
        else:
            against_lammps(Path(folder), arguments.rounds)


if __name__ == "__main__":
    main()
