"""Our viscosity beside STACIE's: python -m benchmarks.viscosity_stacie [SEEDS].

It needs `pip install stacie`. STACIE vouches for a value if it passes its own three checks.
"""

import sys
import time

import numpy as np
import stacie

from benchmarks.viscosity_coverage import SHAPES
from tests.support.relaxations import analysis_of, is_vouched_for, stress_of, true_viscosity

CASES = (
    ("one exponential", 2000),
    ("tail of 80%, 40 times slower", 20),
    ("tail of 80%, 40 times slower", 1000),
    ("rows 5 lifetimes apart", 10_000),
)


def ours(stress: np.ndarray) -> tuple[float, float, bool]:
    point = analysis_of(stress[None])
    return point.get("viscosity", np.nan), point.get("viscosity_err", np.nan), is_vouched_for(point)


def theirs(stress: np.ndarray) -> tuple[float, float, bool]:
    spectrum = stacie.compute_spectrum(stress, include_zero_freq=False)
    try:
        found = stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 1, 2]))
    except ValueError:  # no fit converged
        return np.nan, np.nan, False
    scores = found.props["cost_zscore"], found.props["criterion_zscore"]
    return found.acint, found.acint_std, found.neff > 20 * 3 and max(scores) < 2


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 6
    ours(np.random.default_rng(0).normal(size=(1, 1000)))  # loads the kernel
    for name, lifetimes in CASES:
        modes = SHAPES[name]
        shape = 1, round(lifetimes * max(mode.lifetime for mode in modes))
        series = [stress_of(modes, np.random.default_rng(seed), shape) for seed in range(seeds)]
        print(f"{name}, {lifetimes} lifetimes")
        for tool in (ours, theirs):
            began = time.process_time()
            value, error, vouched = np.array([tool(stress) for stress in series]).T
            seconds, off = (time.process_time() - began) / seeds, value - true_viscosity(modes)
            given = off[np.isfinite(off)] / true_viscosity(modes)
            print(
                f"  {tool.__name__:6} {vouched.sum():3.0f} vouched for, "
                f"{vouched @ (abs(off) > 3 * error):3.0f} of them off; {seconds:.2f} s each;",
                f"bias {given.mean():+.0%}, rms {np.mean(given**2) ** 0.5:.0%}"
                if given.size
                else "",
                flush=True,
            )


if __name__ == "__main__":
    main()
