"""The elastic constants of argon at 60 K: jobs/argon.toml, and LAMMPS at two finite strains."""

import importlib
import tempfile
from pathlib import Path

import numpy as np

import mpi_shear
from benchmarks.cases import NETWORKS
from benchmarks.time_to_precision import timed

STRAIN, BLOCKS, STEPS, GPA_PER_ATM = 0.01, 16, 1500, 101325e-9
# In a cubic crystal, a stretch along x and a shear in yz do not mix to first order.
SCRIPT = """
include argon.in
change_box all triclinic
change_box all x scale {scale} yz final $({strain}*lz) remap units box
timestep 10
velocity all create 120 {seed}
fix move all nve
fix heat all langevin 60 60 2000 {seed}
variable along equal -pxx
variable across equal -(pyy+pzz)/2
variable shear equal -pyz
run 2000
fix mean all ave/time 5 {samples} {steps} v_along v_across v_shear start 2001
"""


def stresses(strain: float, seed: int) -> np.ndarray:
    """Means over blocks of time, in GPa."""
    importlib.import_module("mpi4py.MPI")  # loads the MPI library that the wheel links to
    from lammps import lammps

    simulation = lammps(cmdargs=["-screen", "none", "-log", "none", "-sf", "opt"])
    values = {"scale": 1 + strain, "strain": strain, "seed": seed, "steps": STEPS}
    simulation.command(f'shell cd "{NETWORKS}"')
    simulation.commands_string(SCRIPT.format(samples=STEPS // 5, **values))
    simulation.command(f"run {2 * STEPS - 2000} post no")
    blocks = []
    for _ in range(BLOCKS):
        simulation.command(f"run {STEPS} post no")
        blocks.append([simulation.extract_fix("mean", 0, 1, index) for index in range(3)])
    return np.array(blocks) * GPA_PER_ATM


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "argon.h5"
        seconds = timed(NETWORKS.parent / "jobs" / "argon.toml", output, 2)
        point = mpi_shear.load(output).points[0]
    slopes = (stresses(STRAIN, 1) - stresses(-STRAIN, 2)) / (2 * STRAIN)
    theirs = zip(slopes.mean(axis=0), slopes.std(axis=0, ddof=1) / BLOCKS**0.5, strict=True)
    print(f"In GPa. mpi-shear took {seconds:.0f} s on 2 cores")
    for (i, j), (mean, error) in zip(((0, 0), (1, 0), (3, 3)), theirs, strict=True):
        ours = (point[name][i, j] / 1e9 for name in ("elastic_tensor", "elastic_tensor_err"))
        print("C{}{}  {:.3f} +- {:.3f}".format(j + 1, i + 1, *ours), end="")
        print(f"   LAMMPS {mean:.3f} +- {error:.3f}")


if __name__ == "__main__":
    main()
