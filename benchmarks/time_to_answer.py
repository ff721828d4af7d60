"""Wall time on one core until G(t) on 10^4 nodes has errors under 1% of mu_A up to t = 10.

Our run grows until its errors are that small, and is then timed afresh, with all but compiling.
LAMMPS has the same dynamics and so needs as much sampling, in one trajectory. That would take ten
minutes, so its time is scaled up from 10^4 steps.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
import time
import warnings
from pathlib import Path

import mpi_shear
from benchmarks.baseline import Lammps
from benchmarks.cases import COLD, NETWORKS
from mpi_shear.kernels.compilation import vector_bytes

EQUILIBRATION, STRETCH = 15.0, 320.0  # the stretch is summed over the replicas
LANES = vector_bytes() // 4


def worst_error(result: mpi_shear.Result) -> float:
    point = result.points[0]
    return point["G_err"][point["time"] <= 10].max() / point["mu_A"]


def ours(folder: Path) -> tuple[float, float, mpi_shear.Result]:
    def run(duration: float, name: str) -> mpi_shear.Result:
        job = {
            "network": {"file": str(NETWORKS / "plj10000.data.gz")},
            "ensemble": {"gamma_ext": 0.0},
            "run": {"replicas": LANES, "equilibration": EQUILIBRATION, "duration": duration},
        }
        return mpi_shear.run(job, folder / name, resume=True)

    duration = STRETCH / LANES
    while worst_error(run(duration, "search.h5")) > 0.01:
        duration += STRETCH / LANES
    began = time.perf_counter()
    result = run(duration, "timed.h5")
    return time.perf_counter() - began, duration * LANES, result


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        seconds, sampled, result = ours(Path(folder))
        lammps = Lammps.of_springs(
            mpi_shear.read_network(NETWORKS / "plj10000.data.gz"), Path(folder)
        )
        theirs = lammps.seconds_per_step(10_000) * (EQUILIBRATION + sampled) / COLD.timestep
    print(f"t = {sampled:g} sampled, largest error {worst_error(result):.2%} of mu_A")
    print(f"mpi-shear {seconds:.1f} s, LAMMPS {theirs:.0f} s, ratio {theirs / seconds:.0f}")


if __name__ == "__main__":
    main()
