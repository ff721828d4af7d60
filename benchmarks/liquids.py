"""What the thermostats and `isotropic` cost a step, and what `isotropic` gains on a melt.

python -m benchmarks.liquids [--rounds 41]. Run it on an idle machine.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.cases import COLD, GLASS, NETWORKS, RUBBER
from benchmarks.ours import batch_of, seconds_of
from mpi_shear import read_network
from tests.support.runs import simulate

MELT = read_network(NETWORKS / "melt1000.data.gz", force_field=NETWORKS / "melt.in")
VARIANTS = {
    "rescaling": ({"thermostat": "rescaling"}, {}),
    "none": ({"thermostat": "none"}, {}),
    "isotropic": ({}, {"isotropic": True}),
}
_STEPS = 256


def step_costs(rounds: int) -> None:
    print(f"A step's time over that with Langevin dynamics and one plane: quartiles of {rounds}")
    springs = read_network(NETWORKS / "glass3d_1250.data.gz")
    cases = {
        "melt1000": (MELT, RUBBER.bath, 1, VARIANTS),
        "kob_andersen1000": (GLASS.system(1000), GLASS.bath, 1, VARIANTS),
        "glass3d_1250": (springs, COLD, 8, ["isotropic"]),
    }
    for name, (system, bath, replicas, variants) in cases.items():
        run = {"replicas": replicas, "equilibration": 1.0, "duration": 1e4}
        plain, *others = (
            batch_of({"dynamics": bath._asdict() | given, "ensemble": asked, "run": run}, system)
            for given, asked in [({}, {}), *map(VARIANTS.get, variants)]
        )
        for variant, other in zip(variants, others, strict=True):
            ratios = [
                seconds_of(other.advance, other.step + _STEPS)
                / seconds_of(plain.advance, plain.step + _STEPS)
                for _ in range(rounds)
            ]
            print(f"{name:<18}{variant:<11}", np.quantile(ratios, [0.25, 0.5, 0.75]).round(2))


def melt_errors(folder: Path) -> None:
    one, five = (
        simulate(
            folder,
            name=f"melt {isotropic}.h5",
            network=MELT,
            dynamics={"temperature": 1.0, "friction": 0.5, "timestep": 0.01},
            ensemble={"liquid": True, "isotropic": isotropic},
            run={"replicas": 32, "equilibration": 50.0, "duration": 300.0},
        ).points[0]
        for isotropic in (False, True)
    )
    for first, last in ((0, 1), (1, 10), (10, 100)):
        within = (first <= one["time"]) & (one["time"] < last)
        gain = np.sqrt((one["G_err"][within] ** 2).sum() / (five["G_err"][within] ** 2).sum())
        print(f"melt1000, t from {first} to {last}: the error of G(t) is {gain:.2f} times lower")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=41, help="0 leaves out the timing")
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        if rounds:
            step_costs(rounds)
        melt_errors(Path(folder))


if __name__ == "__main__":
    main()
