"""Ours and LAMMPS take turns, so that both meet the same noise. Each ratio is of neighbours."""

from statistics import median

from benchmarks.baseline import Lammps
from benchmarks.ours import Run

_OUR_SECONDS, _THEIR_SECONDS = 2.0, 1.0


def print_heading(rounds: int) -> None:
    print(f"{'case':<50}{'ours':>8}{'LAMMPS':>8}{'ratio':>7}   range of {rounds}, LAMMPS's best")


def take_turns(name: str, run: Run, lammps: Lammps, rounds: int, unit: float) -> float:
    """Print a row, with times in `unit` seconds, and return our median time."""
    our_steps = run.steps_in(_OUR_SECONDS)
    their_steps = round(_THEIR_SECONDS / lammps.seconds_per_step(50))
    theirs, ours = [lammps.seconds_per_step(their_steps)], []
    for _ in range(rounds):
        ours.append(run.seconds_per_step(our_steps))
        theirs.append(lammps.seconds_per_step(their_steps))
    ratios = sorted((theirs[i] + theirs[i + 1]) / 2 / ours[i] for i in range(rounds))
    acceptance = run.result.points[0].get("acceptance")
    label = name + (f" (acceptance {acceptance:.4f})" if acceptance else "")
    print(
        f"{label:<50}{median(ours) / unit:8.1f}{median(theirs) / unit:8.0f}{median(ratios):7.1f}"
        f"   {ratios[0]:.1f} to {ratios[-1]:.1f}, {lammps.label}",
        flush=True,
    )
    return median(ours)
