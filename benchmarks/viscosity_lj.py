"""The Lennard-Jones liquid's viscosity: python -m benchmarks.viscosity_lj [FRICTION [DURATION]].

With the defaults this takes 4 minutes of one core, and fails unless it meets the published value.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import mpi_shear
from tests.support.bead_systems import lj_liquid

PUBLISHED, PUBLISHED_ERROR = 3.24, 0.03
FORCE_FIELD = "pair_style lj/cut 2.5\npair_modify shift yes\npair_coeff 1 1 1 1\n"
JOB = """
[network]
file = "liquid.data"
force_field = "in.liquid"
reference = "thermal"

[dynamics]
temperature = 0.722
friction = {friction}
timestep = 0.005

[ensemble]
pool_planes = true

[run]
replicas = 4
equilibration = 60.0
duration = {duration}
sample_interval = 0.01
"""


def data_file() -> str:
    liquid = lj_liquid()
    box = "".join(f"0 {liquid.box[0, 0]} {axis}lo {axis}hi\n" for axis in "xyz")
    atoms = "".join(f"{i} 1 {x} {y} {z}\n" for i, (x, y, z) in enumerate(liquid.positions, 1))
    counts = f"{liquid.nodes} atoms\n1 atom types"
    return f"LJ liquid\n\n{counts}\n\n{box}\nMasses\n\n1 1\n\nAtoms # atomic\n\n{atoms}"


def main() -> None:
    friction, duration = [*sys.argv[1:], *("0.05", "2000")[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "liquid.data").write_text(data_file())
        (folder / "in.liquid").write_text(f"units lj\natom_style atomic\n{FORCE_FIELD}")
        (folder / "job.toml").write_text(JOB.format(friction=friction, duration=duration))
        job, output = folder / "job.toml", folder / "out.h5"
        subprocess.run([sys.executable, "-m", "mpi_shear", "run", job, "-o", output], check=True)
        (point,) = mpi_shear.load(output).points
    if "viscosity" not in point:
        raise SystemExit("no viscosity")
    value, error = float(point["viscosity"]), float(point["viscosity_err"])
    print(f"friction {friction}: {value:.3f} +- {error:.3f}; published: {PUBLISHED}")
    meets = abs(value - PUBLISHED) < 3 * math.hypot(error, PUBLISHED_ERROR) and error < 0.03 * value
    if not sys.argv[1:] and (point.warnings or not meets):
        raise SystemExit("the published value is not met with an error under 3%")


if __name__ == "__main__":
    main()
