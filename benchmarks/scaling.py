"""Time for one spring-step, set-up time and memory, from 256 to 10^5 nodes.

Each size runs as a command of its own, so that its peak memory is its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import h5py

from benchmarks.cases import NETWORKS
from benchmarks.tiling import tiled
from mpi_shear import read_network
from mpi_shear.formats.job_file import DEFAULT_NETWORK
from mpi_shear.kernels.compilation import vector_bytes
from mpi_shear.storage.network_files import write_network

LANES = vector_bytes() // 4
SPRING_STEPS = 2e8
ROUNDS = 3


def measure(
    folder: Path, data: Path, steps: int, stretch: int, replicas: int = LANES
) -> tuple[float, float, float]:
    """Seconds in the dynamics and outside them, and the peak memory in MB."""
    output = folder / f"{data.name}.h5"
    keys = {
        "network.file": data,
        "ensemble.gamma_ext": 0,
        "run.replicas": replicas,
        "run.equilibration": 0,
        "run.duration": stretch * steps * 0.01,
        "dynamics.timestep": 0.01,
    }
    options = [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]
    command = [
        sys.executable,
        "-m",
        "mpi_shear",
        "run",
        folder / "job.toml",
        "-o",
        output,
        "--resume",
        *options,
    ]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    with h5py.File(output) as file:
        seconds = json.loads(file.attrs["provenance"])["seconds"]
    return seconds["dynamics"], seconds["total"] - seconds["dynamics"], usage.ru_maxrss / 1024


def main() -> None:
    large = read_network(NETWORKS / "plj10000.data.gz")
    networks = [
        read_network(DEFAULT_NETWORK),
        read_network(NETWORKS / "plj1024.data.gz"),
        large,
        tiled(large, (2, 5)),
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.toml").touch()
        measure(folder, DEFAULT_NETWORK, 100, 1)  # compiles
        runs: dict[int, list[tuple[float, float, float]]] = {}
        for stretch in range(1, ROUNDS + 1):
            for network in networks:
                data, steps = (
                    folder / f"{network.nodes}.data",
                    int(SPRING_STEPS / len(network.springs)),
                )
                if not data.exists():
                    write_network(network, data)
                runs.setdefault(network.nodes, []).append(measure(folder, data, steps, stretch))
    print(f"{'nodes':>8}{'ns a spring-step':>18}{'set-up, s':>11}{'memory, MB':>12}")
    for nodes, results in runs.items():
        nanoseconds = median(seconds for seconds, _, _ in results) / SPRING_STEPS / LANES * 1e9
        print(f"{nodes:8}{nanoseconds:18.2f}{results[0][1]:11.1f}{results[0][2]:12.0f}")


if __name__ == "__main__":
    main()
