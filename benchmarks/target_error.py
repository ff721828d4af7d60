"""Whether stopping at a target error is fair: python -m benchmarks.target_error [SEEDS [FIRST]].

Gaussian chains have exact answers. The viscosity's error is partly that of a Gaussian process, and
that of mu_tau_tau is the jackknife's alone, which a stopping rule could select more easily.
"""

import sys
import tempfile
from collections import Counter

import numpy as np

from mpi_shear import Point
from tests.support.bead_systems import gaussian_chains
from tests.support.rouse import rouse_curve
from tests.support.runs import simulate

CHAINS, BEADS, SIDE = 8, 4, 8.0
TARGETS = {"viscosity": 0.03, "mu_tau_tau": 0.005}


def exact(name: str) -> float:
    time = np.linspace(0, 60, 60_001)
    curve = rouse_curve(time, CHAINS, BEADS, SIDE**3)
    return float(np.trapezoid(curve, time) if name == "viscosity" else curve[0])


def stopped_at_target(name: str, seed: int) -> Point:
    with tempfile.TemporaryDirectory() as folder:
        return simulate(
            folder,
            network=gaussian_chains(CHAINS, BEADS, side=SIDE),
            dynamics={"temperature": 1.0, "friction": 1.0, "timestep": 0.0125},
            ensemble={"liquid": True, "pool_planes": True},
            run={
                "replicas": 16,
                "sample_interval": 0.025,
                "seed": seed,
                "target_error": {name: TARGETS[name]},
            },
        ).points[0]


def main() -> None:
    count, first = [*map(int, sys.argv[1:]), *(48, 1)[len(sys.argv) - 1 :]]
    for name, target in TARGETS.items():
        points = [stopped_at_target(name, seed) for seed in range(first, first + count)]
        value, error = np.array([(p[name], p[f"{name}_err"]) for p in points]).T
        off, scores = value / exact(name) - 1, (value - exact(name)) / error
        durations = np.percentile([p.attributes["duration"] for p in points], (0, 50, 100))
        outcomes = Counter(p.attributes["target_outcome"] for p in points)
        print(f"{name}, target {target:.1%}, exact {exact(name):.6g}: {dict(outcomes)}")
        print(f"  bias {off.mean():+.3%} +- {off.std(ddof=1) / count**0.5:.3%}")
        print(
            f"  rms deviation {np.mean(off**2) ** 0.5:.2%}; mean error {np.mean(error / value):.2%}"
        )
        print(
            f"  in errors: rms {np.mean(scores**2) ** 0.5:.2f} +- {(2 * count) ** -0.5:.2f}; "
            f"{sum(abs(scores) > 2)} beyond 2, {sum(abs(scores) > 3)} beyond 3"
        )
        print("  shortest, median and longest duration:", *durations, flush=True)


if __name__ == "__main__":
    main()
