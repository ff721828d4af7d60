"""What checkpoints, ranks and the gather cost: python -m benchmarks.cluster

Every figure comes from the command itself, started as a user would start it.
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import tomli_w

from mpi_shear.job import RunSection

NETWORKS = Path(__file__).parents[1] / "networks"
MPIEXEC = Path(sys.executable).with_name("mpiexec")
ROUNDS = 3
Tables = dict[str, dict[str, Any]]

_WITH_PEAK_MEMORY = """
import atexit, os, pathlib
from mpi_shear.__main__ import main
if os.environ.get("PMI_RANK", "0") == "0":
    atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main()
"""


@dataclass(frozen=True)
class Outcome:
    wall: float  # of the whole command
    seconds: dict[str, float]
    checkpoints: int
    gather: float
    peak_megabytes: float  # of rank 0
    megabytes: float  # of the result

    @property
    def loop(self) -> float:
        """From the first step to the end of the slowest rank."""
        return self.seconds["loop"]


class Run:
    """Starts at once, so that two can go side by side."""

    def __init__(self, folder: Path, tables: Tables, ranks: int = 1, *options: str) -> None:
        own = Path(tempfile.mkdtemp(dir=folder))
        (own / "job.toml").write_text(tomli_w.dumps(tables))
        self._output, self._began = own / "out.h5", time.monotonic()
        launcher = [str(MPIEXEC), "-n", str(ranks)] if ranks > 1 else []
        command = [sys.executable, "-c", _WITH_PEAK_MEMORY, "run", "job.toml", "-o", "out.h5"]
        self._process = subprocess.Popen(
            [*launcher, *command, *options],
            cwd=own,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def printed(self) -> str:
        printed, errors = self._process.communicate()
        if self._process.returncode:
            raise SystemExit(errors)
        return printed

    def outcome(self) -> Outcome:
        kilobytes = _find(r"VmHWM:\s*(\d+)", self.printed())
        wall = time.monotonic() - self._began
        with h5py.File(self._output) as file:
            provenance = json.loads(file.attrs["provenance"])
        return Outcome(
            wall=wall,
            seconds=provenance["seconds"],
            checkpoints=provenance["checkpoints_by_rank_0"],
            gather=provenance["gather_seconds"],
            peak_megabytes=int(kilobytes) * 1024 / 1e6,
            megabytes=self._output.stat().st_size / 1e6,
        )


def _find(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    assert match, text
    return match[1]


def job(nodes: int, ensemble: dict[str, Any] | None = None, **run: Any) -> Tables:
    network = {} if nodes == 256 else {"file": str(NETWORKS / f"plj{nodes}.data.gz")}
    return {
        "network": network,
        "dynamics": {"timestep": 0.01},
        "ensemble": ensemble or {"lambda": 1.0},
        "run": {"equilibration": 1.0} | run,
    }


def estimated_seconds(folder: Path, tables: Tables, ranks: int) -> int:
    plan = Run(folder, tables, 1, "--dry-run", "--ranks", str(ranks)).printed()
    hours, minutes, seconds = map(int, _find(r"estimated time: ([\d:]+)", plan).split(":"))
    return (hours * 60 + minutes) * 60 + seconds


def checkpoint_cost(folder: Path) -> None:
    interval = RunSection().checkpoint_seconds
    tables = job(10000, replicas=16, duration=40.0, checkpoint_seconds=0.3)
    outcome = Run(folder, tables).outcome()
    each = outcome.seconds["checkpoints"] / outcome.checkpoints
    print(
        f"checkpoint of 16 replicas of 10^4 nodes: {1e3 * each:.0f} ms, which is "
        f"{each / interval:.4%} of the default {interval:g} s"
    )


def two_ranks(folder: Path) -> None:
    whole, half = (job(1024, replicas=count, duration=400.0) for count in (64, 32))
    rounds = []
    for _ in range(ROUNDS):
        one, two = Run(folder, whole).outcome(), Run(folder, whole, 2).outcome()
        apart = max(run.outcome().loop for run in [Run(folder, half), Run(folder, half)])
        rounds.append((one.loop, two.loop, apart, one.wall, two.wall))
    alone, together, apart, *walls = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"1 rank {alone:.1f} s (--dry-run said {estimated_seconds(folder, whole, 1)} s), "
        f"2 ranks {together:.1f} s: efficiency {alone / together / 2:.0%}\n"
        f"  two independent processes {apart:.1f} s: {alone / apart / 2:.0%}\n"
        f"  with start-up and output {walls[0]:.1f} s and {walls[1]:.1f} s: "
        f"{walls[0] / walls[1] / 2:.0%}"
    )


def load_balance(folder: Path) -> None:
    ensemble = {"lambda": 0.0, "kappa": [1e-4, 1e-3, 1e-2, 3e-2, 0.3]}
    tables = job(1024, ensemble, protocol="barostat", replicas=16, duration=300.0)
    outcome = Run(folder, tables, 2).outcome()
    most, least = outcome.seconds["dynamics"], outcome.seconds["least_dynamics"]
    print(
        f"sweep of 5 unequal points on 2 ranks: busy for {most:.1f} s and {least:.1f} s of "
        f"{outcome.loop:.1f} s (--dry-run said {estimated_seconds(folder, tables, 2)} s): "
        f"{(most + least) / 2 / outcome.loop:.0%} in use"
    )


def large_jobs(folder: Path) -> None:
    for ranks, replicas in ((64, 1024), (2, 10_000)):
        outcome = Run(folder, job(256, replicas=replicas, duration=10.0), ranks).outcome()
        print(
            f"{replicas} replicas on {ranks} ranks: {outcome.wall:.0f} s, rank 0 peaks at "
            f"{outcome.peak_megabytes:.0f} MB; gather of {outcome.megabytes:.0f} MB in "
            f"{outcome.gather:.1f} s, {1e3 * outcome.gather / replicas:.2f} ms a replica"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        Run(Path(name), job(256, duration=1.0)).outcome()  # fills the kernel cache
        for measure in (checkpoint_cost, two_ranks, load_balance, large_jobs):
            measure(Path(name))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
