"""Round defaults read well, and come out the same on every machine."""

import math


def round_down(value: float) -> float:
    """To 1, 2, 2.5 or 5 times a power of ten."""
    power = math.floor(math.log10(value))
    return max(
        step
        for digits in (1, 2, 2.5, 5)
        if (step := float(f"{digits}e{power}")) <= value * (1 + 1e-9)
    )


def suggested_timestep(longest: float, friction: float) -> float:
    return round_down(min(longest, 0.1 / friction))


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def tidy(value: float) -> float:
    """Without the last-digit noise of a product such as 3 * 0.1."""
    return float(f"{value:.14g}")
