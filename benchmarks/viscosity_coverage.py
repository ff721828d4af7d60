"""Whether the viscosity's error holds: python -m benchmarks.viscosity_coverage [SEEDS [SHAPE...]].

Each cell gives the series that got a viscosity with no warning, and after the slash those of them
that are over 3 errors off. Seeds take turns at the layouts, which share the same number of rows.
"""

import sys

import numpy as np

from tests.support.relaxations import (
    HIDDEN_TAIL,
    Mode,
    analysis_of,
    deviation,
    is_vouched_for,
    stress_of,
    true_viscosity,
)

# exp(-sqrt(t / 10)) is a continuous sum of exponentials, with this density of log(lifetime).
_RATIOS = 2.0 ** np.arange(-3, 5)
_STRETCHED = np.sqrt(_RATIOS / 4 / np.pi) * np.exp(-_RATIOS / 4) * np.log(2)
SHAPES = {
    "one exponential": (Mode(1, 10),),
    "rows 0.3 lifetimes apart": (Mode(1, 1 / 0.3),),
    "rows 1 lifetime apart": (Mode(1, 1),),
    "rows 2 lifetimes apart": (Mode(1, 1 / 2),),
    "rows 5 lifetimes apart": (Mode(1, 1 / 5),),
    "tail of 80%, 40 times slower": HIDDEN_TAIL,
    "tail of 50%, 20 times slower": (Mode(1, 3), Mode(0.05, 60)),
    "tail of 20%, 10 times slower": (Mode(1, 3), Mode(0.025, 30)),
    "tail of 70%, 50 times slower": (Mode(1, 2), Mode(0.05, 100)),
    "three exponentials": (Mode(1, 2), Mode(0.3, 15), Mode(0.05, 150)),
    "ringing and a tail": (Mode(10, 10, 1.0), Mode(0.1, 100)),
    "stretched": tuple(map(Mode, _STRETCHED, 10 * _RATIOS)),
    "tail of 80%, 100 times slower": (Mode(1, 2), Mode(0.04, 200)),
}
LIFETIMES = (20, 50, 100, 200, 500, 1000, 2000)  # of the slowest mode, in each component
LAYOUTS = ((1, 1), (1, 3), (4, 1), (1, 1), (2, 3), (10, 1))  # files and components


def series_of(modes: tuple[Mode, ...], lifetimes: int, seed: int) -> np.ndarray:
    files, components = LAYOUTS[seed % len(LAYOUTS)]
    rows = max(9, round(lifetimes * max(mode.lifetime for mode in modes) / files))
    # The limits were chosen on other series than these.
    random = np.random.default_rng([seed, lifetimes, 1])
    return stress_of(modes, random, (files, components, rows))


def main() -> None:
    seeds, words = int(sys.argv[1]) if sys.argv[1:] else 30, sys.argv[2:] or [""]
    print(f"{seeds} seeds; lifetimes: {LIFETIMES}; then for the longest: bias, rms, median error")
    total = np.zeros(2, int)
    for name, modes in SHAPES.items():
        if not any(word in name for word in words):
            continue
        row, counts = f"{name:30}", np.zeros(2, int)
        for lifetimes in LIFETIMES:
            points = [analysis_of(series_of(modes, lifetimes, seed)) for seed in range(seeds)]
            given = list(filter(is_vouched_for, points))
            wrong = sum(abs(deviation(point, modes)) > 3 for point in given)
            row += f"{len(given):5}/{wrong:<3}"
            counts += len(given), wrong
        if given:
            values = np.array([(p["viscosity"], p["viscosity_err"]) for p in given])
            found, error = values.T / true_viscosity(modes)
            row += f" {found.mean() - 1:+.1%} {np.mean((found - 1) ** 2) ** 0.5:.1%}"
            row += f" {np.median(error):.1%}  off: {counts[1] / counts[0]:.1%}"
        print(row, flush=True)
        total += counts
    print(f"{total[1]} of {total[0]} are over 3 errors off: {total[1] / max(total[0], 1):.1%}")


if __name__ == "__main__":
    main()
