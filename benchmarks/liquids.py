"""What the thermostats and `isotropic` cost a step, and what `isotropic` gains on a melt.

python -m benchmarks.liquids [--rounds 9]. Run it on an idle machine.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.cases import COLD, GLASS, NETWORKS, RUBBER
from benchmarks.ours import Run
from mpi_shear import read_network
from tests.support.bead_systems import gaussian_chains
from tests.support.runs import simulate

VARIANTS = {
    "rescaling": {"thermostat": "rescaling"},
    "none": {"thermostat": "none"},
    "isotropic": {"isotropic": True},
}


def step_costs(folder: Path, rounds: int) -> None:
    print(f"The time of a step, over that with Langevin dynamics and one plane: median of {rounds}")
    cases = {
        "rubber10000": (RUBBER.system(10000), {"bath": RUBBER.bath}, VARIANTS),
        "kob_andersen1000": (GLASS.system(1000), {"bath": GLASS.bath}, VARIANTS),
        "3D springs": (
            gaussian_chains(256, 16, side=30.0),
            {"bath": COLD._replace(temperature=1.0), "replicas": 16},
            ["isotropic"],
        ),
    }
    for name, (system, options, variants) in cases.items():
        plain = Run(system, folder / f"{name}.h5", **options)
        steps = plain.steps_in(0.7)
        for variant in variants:
            other = Run(system, folder / f"{name} {variant}.h5", **options, **VARIANTS[variant])
            ratios = [
                other.seconds_per_step(steps) / plain.seconds_per_step(steps) for _ in range(rounds)
            ]
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(f"{name:<18}{variant:<11}{median(ratios):.2f}  ({spread})", flush=True)


def melt_errors(folder: Path) -> None:
    melt = read_network(NETWORKS / "melt1000.data.gz", force_field=NETWORKS / "melt.in")
    one, five = (
        simulate(
            folder,
            name=f"melt {isotropic}.h5",
            network=melt,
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
    parser.add_argument("--rounds", type=int, default=9, help="0 leaves out the timing")
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        if rounds:
            step_costs(Path(folder), rounds)
        melt_errors(Path(folder))


if __name__ == "__main__":
    main()
