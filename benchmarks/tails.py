"""A low tail under loud ringing, against an FFT: python -m benchmarks.tails [SAMPLES [TRIALS]].

C(t) = 60 exp(-t / decay) cos(2 pi t / period) + 0.05 exp(-t / tail), with t in samples. Each trial
is one series, so that its errors come from time blocks, as those of `analyze` do.
"""

import sys
from dataclasses import replace

import numpy as np

from tests.support.signals import Tailed, accumulated, binned_fft, estimated, series_point

CASES = [
    Tailed(6.3, 20, 1000),
    Tailed(20, 50, 5000),
    Tailed(64, 300, 20_000),
    Tailed(150, 100, 3000),
]
POINT = replace(series_point(moving=False), G_from_correlation=True)
CHUNK = 2**18


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def compare(case: Tailed, samples: int, trials: int) -> str:
    random = np.random.default_rng(1)
    ours, theirs, stated, scores, lowest = [], [], [], [], []
    for _ in range(trials):
        stress = case.series(random, (1, 1, samples))
        found = estimated(POINT, accumulated(POINT, stress, cuts=range(CHUNK, samples, CHUNK)))
        late = (found["time"] >= max(128, 12 * case.decay)) & (found["time"] <= 20 * case.tail)
        lags = found["time"][late].astype(int)
        ours.append(found["G"][late] - case.correlation(lags))
        theirs.append(binned_fft(stress[0, 0], lags) - case.correlation(lags))
        stated.append(found["G_err"][late])
        exact = case.modulus(found["omega"])
        slow = found["omega"] * case.tail < 10
        for name, part in (("G_storage", exact.real), ("G_loss", exact.imag)):
            scores.append(((found[name] - part) / found[f"{name}_err"])[slow])
        lowest.append(found["omega"][0] * case.tail)
    ours, theirs, stated = map(np.array, (ours, theirs, stated))
    octave = np.frexp(lags)[1]
    ratios = [rms(ours[:, octave == k]) / rms(theirs[:, octave == k]) for k in np.unique(octave)]
    typical = np.sqrt(np.mean(stated**2, axis=0))
    bias = (ours / typical).mean(axis=1)
    return (
        f"| {case.period:g} | {case.decay:g} | {case.tail:g} | {rms(ours):.4f} "
        f"| {min(ratios):.2f} to {max(ratios):.2f} | {rms(ours / typical):.2f} "
        f"| {bias.mean():+.2f} +- {bias.std(ddof=1) / np.sqrt(trials):.2f} "
        f"| {rms(np.concatenate(scores)):.2f} | {np.median(lowest):.2g} |"
    )


def main() -> None:
    samples = int(float(sys.argv[1])) if len(sys.argv) > 1 else 8_000_000
    trials = int(sys.argv[2]) if len(sys.argv) > 2 else 8
    print(
        "| Period | Decay | Tail | Error | Over the FFT's, by octave | Over the stated one "
        "| Bias, in errors | G', G'': rms score | Lowest omega times tail |"
    )
    for case in CASES:
        print(compare(case, samples, trials), flush=True)


if __name__ == "__main__":
    main()
