"""Springs: the time of a replica-step on one core, beside LAMMPS. Run it on an idle machine."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import tempfile
from pathlib import Path

from benchmarks.baseline import Lammps
from benchmarks.cases import NETWORKS
from benchmarks.ours import Run
from benchmarks.peak import seconds_per_operation
from benchmarks.tiling import tiled
from benchmarks.turns import print_heading, take_turns
from mpi_shear import Network, read_network
from mpi_shear.kernels.compilation import vector_bytes

LANES = vector_bytes() // 4
# Vector operations in the 2D float32 kernel: multiplies, adds, fused ones and bit operations.
PER_SPRING, PER_NODE = 20.5, 42


def compare(
    network: Network, cases: dict[str, dict], rounds: int, folder: Path
) -> dict[str, float]:
    """Print a row for each case, and return our median times."""
    lammps = Lammps.of_springs(network, folder)
    medians = {}
    for name, options in cases.items():
        run = Run(network, folder / f"{name}.h5", **options)
        medians[name] = take_turns(name, run, lammps, rounds, unit=1e-6)
    return medians


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    flat = read_network(NETWORKS / "plj10000.data.gz")
    solid = tiled(read_network(NETWORKS / "glass3d_1250.data.gz"), 2)
    cases: dict[str, dict] = {
        "2D, fixed strain, mixed": {"replicas": LANES},
        "2D, fixed strain, double": {"replicas": LANES // 2, "precision": "double"},
        "2D, barostat, mixed": {"replicas": LANES, "kappa": 2.4e-4},
        "2D, one replica, mixed": {"replicas": 1},
    }
    print(f"Microseconds for one replica-step on 10^4 nodes, with {LANES} lanes of float32")
    print_heading(rounds)
    with tempfile.TemporaryDirectory() as folder:
        mixed = compare(flat, cases, rounds, Path(folder))["2D, fixed strain, mixed"]
        peak = seconds_per_operation()
        compare(solid, {"3D, fixed strain, mixed": {"replicas": LANES}}, rounds, Path(folder))
    operations = PER_SPRING * len(flat.springs) + PER_NODE * flat.nodes
    print(
        f"The 2D mixed case issues {operations * peak / (mixed * LANES):.0%} of the vector "
        f"operations that the core can ({peak * 1e9:.2f} ns each)"
    )


if __name__ == "__main__":
    main()
