"""Core-seconds for an answer of a stated precision, beside LAMMPS. Run it on an idle machine.

Ours is a timed command. LAMMPS has the same dynamics, so our run tells how long it must sample,
and its steps are timed. It gets the better of its two routes to G_eq too: the mean stress at two
finite strains, whose error is sqrt(2 viscosity / (beta V t)) over the strain.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MPI_SHEAR_NO_PILOT_CACHE"] = "1"  # a pilot run counts

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mpi_shear
from benchmarks.baseline import Lammps
from benchmarks.cases import COLD, NETWORKS, RUBBER

GLASS_JOB = f"""
network.file = '{NETWORKS / "plj10000.data.gz"}'
ensemble.gamma_ext = 0.0
run = {{replicas = 16, equilibration = 15.0, duration = 80.0}}
"""
# About the largest strains at which the responses are linear to the errors in question.
GLASS_STRAIN, RUBBER_STRAIN = 0.005, 0.12


def timed(job: Path, output: Path, ranks: int, *options: str) -> float:
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "mpi_shear", "run", job, "-o", output]
    began = time.perf_counter()
    subprocess.run([*command, "--overwrite", *options], check=True, capture_output=True)
    return time.perf_counter() - began


def sampled(point: mpi_shear.Point) -> float:
    return point.attributes["duration"] * point.attributes["replicas"]


def finite_strain_time(point: mpi_shear.Point, strain: float, error: float) -> float:
    viscosity = point["theta_tau_tau"] * point["mu_tau_tau"]
    return 2 * viscosity / point.attributes["beta_volume"] / (strain * error) ** 2


def glass(folder: Path) -> None:
    (job := folder / "job.toml").write_text(GLASS_JOB)
    seconds = [timed(job, folder / "glass.h5", 1) for _ in range(2)][-1]  # the first may compile
    point = mpi_shear.load(folder / "glass.h5").points[0]
    print(f"plj10000: G_eq = {point['G_eq']:.5f} +- {point['G_eq_err']:.5f} in {seconds:.1f} s")
    lammps = Lammps.of_springs(mpi_shear.read_network(NETWORKS / "plj10000.data.gz"), folder)
    rate, error = lammps.seconds_per_step(3000) / COLD.timestep, point["G_eq_err"]
    fluctuating = sampled(point) * (point["G_tau_tau_err"] / error) ** 2
    strained = finite_strain_time(point, GLASS_STRAIN, error)
    print(f"LAMMPS, for the same error: {rate * fluctuating:.2g} s from stress fluctuations")
    print(f"  or {rate * strained:.2g} s from strains of +-{GLASS_STRAIN}")


def soft(folder: Path) -> None:
    job, output = NETWORKS.parent / "jobs" / "rubber.toml", folder / "rubber.h5"
    timed(job, output, 1, "--set", "run.equilibration=1", "--set", "run.duration=1")  # compiles
    seconds = timed(job, output, 2)
    point = mpi_shear.load(output).points[0]
    tail = point["G_err"][(point["time"] >= 100) & (point["time"] <= 1000)].max()
    print(
        f"rubber1200: G_eq = {point['G_eq']:.4f} +- {point['G_eq_err']:.4f}, and G(t) to "
        f"{tail:.2g} from t = 100 to 1000, in {seconds:.0f} s on 2 cores"
    )
    rate = Lammps.of_beads(RUBBER, 1200, folder).seconds_per_step(20_000) / RUBBER.bath.timestep
    strained = finite_strain_time(point, RUBBER_STRAIN, point["G_eq_err"])
    print(f"LAMMPS, on one core: {rate * sampled(point):.0f} s for the same C_tau_tau")
    print(f"  and {rate * strained:.0f} s for G_eq from strains of +-{RUBBER_STRAIN}")


def main() -> None:
    cases = {"plj10000": glass, "rubber": soft}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--keep", type=Path, help="a folder for the result")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cases[arguments.case](arguments.keep or Path(folder))


if __name__ == "__main__":
    main()
