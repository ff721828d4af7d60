"""Wall time on one core until G(t) on 10^4 nodes has errors under 1% of mu_A up to t = 10.

Both programs equilibrate equally long, and then go on in stretches until the errors are that
small. Ours counts everything but compiling. LAMMPS is given mu_A, and its analysis is free.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
import time
import warnings
from pathlib import Path

import mpi_shear
from benchmarks.baseline import TEMPERATURE, TIMESTEP, Lammps
from benchmarks.ours import NETWORKS
from mpi_shear.analyzing import analyze_files
from mpi_shear.io.series import SeriesOptions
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
            "run": {"replicas": LANES, "equilibration": EQUILIBRATION, "duration": duration},
        }
        return mpi_shear.run(job, folder / name, resume=True)

    duration = STRETCH / LANES
    while worst_error(run(duration, "search.h5")) > 0.01:
        duration += STRETCH / LANES
    began = time.perf_counter()
    result = run(duration, "timed.h5")
    return time.perf_counter() - began, duration * LANES, result


def theirs(folder: Path, mu_A: float) -> tuple[float, float, mpi_shear.Result]:
    network, series = mpi_shear.read_network(NETWORKS / "plj10000.data.gz"), folder / "pxy.dat"
    start = round(EQUILIBRATION / TIMESTEP)
    lammps = Lammps(
        network, folder, f'fix sample all ave/time 1 1 1 v_pxy start {start} file "{series}"'
    )
    seconds, duration, steps = (
        lammps.seconds_per_step(start) * start,
        0.0,
        round(STRETCH / TIMESTEP),
    )
    while True:
        seconds += lammps.seconds_per_step(steps) * steps
        duration += STRETCH
        options = SeriesOptions(timestep=TIMESTEP)
        analyze_files(
            [series],
            folder / "lammps.h5",
            options,
            volume=network.volume,
            temperature=TEMPERATURE,
            mu_a=mu_A,
        )
        if worst_error(result := mpi_shear.load(folder / "lammps.h5")) <= 0.01:
            return seconds, duration, result


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = {"mpi-shear": ours(Path(folder))}
        rows["LAMMPS"] = theirs(Path(folder), float(rows["mpi-shear"][2].points[0]["mu_A"]))
    for name, (seconds, sampled, result) in rows.items():
        print(
            f"{name:<10}{seconds:7.1f} s, t = {sampled:g} sampled, largest error "
            f"{worst_error(result):.2%} of mu_A"
        )
    print(f"ratio {rows['LAMMPS'][0] / rows['mpi-shear'][0]:.1f}")


if __name__ == "__main__":
    main()
