"""Whether the errors of soft solids hold: the scatter over seeds, against the stated errors.

python -m benchmarks.soft_errors [SEEDS]
"""

import sys
import tempfile

import numpy as np

from tests.support.bead_systems import lj_crystal, lj_liquid, small_rubber
from tests.support.runs import simulate

RUBBER = {
    "dynamics": {"temperature": 1.0, "timestep": 0.01, "friction": 0.2},
    "run": {"protocol": "combined", "replicas": 2, "equilibration": 150.0, "duration": 400.0},
}


def under_barostat(temperature):
    return {
        "dynamics": {"temperature": temperature},
        "ensemble": {"deformation": "volume"},
        "run": {"protocol": "barostat", "replicas": 2},
    }


CASES = [
    ("rubber", "G_eq", small_rubber(), RUBBER),
    ("crystal", "K_eq", lj_crystal(3, 2.0), under_barostat(0.5)),
    ("liquid", "K_eq", lj_liquid(200, 0.8), under_barostat(1.0)),
]


def main():
    seeds = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 48))
    for label, name, system, job in CASES:
        found = []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                run = job["run"] | {"seed": seed}
                point = simulate(folder, network=system, **job | {"run": run}).points[0]
            found.append((point[name], point[f"{name}_err"]))
        values, errors = np.array(found).T
        ratio = values.std(ddof=1) / np.sqrt((errors**2).mean())
        print(
            f"{label}: {name} = {values.mean():.4g} over {len(seeds)} seeds. It scatters by "
            f"{ratio:.2f} +- {ratio / (2 * len(seeds) - 2) ** 0.5:.2f} of its errors",
            flush=True,
        )


if __name__ == "__main__":
    main()
