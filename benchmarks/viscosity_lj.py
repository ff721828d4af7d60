"""The Lennard-Jones liquid's viscosity, on 2 ranks: python -m benchmarks.viscosity_lj [FRICTION].

Without a friction it takes each thermostat that keeps momentum, and fails unless it meets the
published value.
"""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mpi_shear
from tests.support.bead_systems import lj_liquid
from tests.support.runs import command_line

PUBLISHED, PUBLISHED_ERROR = 3.24, 0.03
FORCE_FIELD = "pair_style lj/cut 2.5\npair_modify shift yes\npair_coeff 1 1 1 1\n"
JOB = """
[network]
file = "liquid.data"
force_field = "in.liquid"

[dynamics]
temperature = 0.722
timestep = 0.005
{thermostat}

[ensemble]
isotropic = true

[run]
replicas = 16
equilibration = 20.0
duration = 100.0
target_error = {{ viscosity = 0.02 }}
"""


def data_file() -> str:
    liquid = lj_liquid()
    box = "".join(f"0 {liquid.box[0, 0]} {axis}lo {axis}hi\n" for axis in "xyz")
    atoms = "".join(f"{i} 1 {x} {y} {z}\n" for i, (x, y, z) in enumerate(liquid.positions, 1))
    counts = f"{liquid.nodes} atoms\n1 atom types"
    return f"LJ liquid\n\n{counts}\n\n{box}\nMasses\n\n1 1\n\nAtoms # atomic\n\n{atoms}"


def meets_published(folder: Path, thermostat: str) -> bool:
    job, output, began = folder / "job.toml", folder / "out.h5", time.perf_counter()
    job.write_text(JOB.format(thermostat=thermostat))
    command = command_line("run", job, "-o", output, "--overwrite", ranks=2)
    subprocess.run(command, check=True, capture_output=True)
    (point,) = mpi_shear.load(output).points
    value, error = float(point["viscosity"]), float(point["viscosity_err"])
    print(
        f"{thermostat}: {value:.3f} +- {error:.3f} at a duration of "
        f"{point.attributes['duration']:g}, in {time.perf_counter() - began:.0f} s",
        *point.warnings,
        sep="\n",
        flush=True,
    )
    return abs(value - PUBLISHED) < 3 * math.hypot(error, PUBLISHED_ERROR) and not point.warnings


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "liquid.data").write_text(data_file())
        (folder / "in.liquid").write_text(f"units lj\natom_style atomic\n{FORCE_FIELD}")
        if sys.argv[1:]:
            meets_published(folder, f"friction = {float(sys.argv[1])}")
            return
        met = [meets_published(folder, f'thermostat = "{each}"') for each in ("rescaling", "none")]
    if not all(met):
        raise SystemExit(f"the published value, {PUBLISHED}, is not met")


if __name__ == "__main__":
    main()
