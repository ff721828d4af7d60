"""The coarse history of a run, which shows whether it is stationary."""

from collections.abc import Sequence

from mpi_shear.reference import PilotReference
from mpi_shear.report import marks
from mpi_shear.report.sheet import Sheet
from mpi_shear.report.sources import MOST_CURVES, Entry, lambda_sweep, thinned
from mpi_shear.statistics.history import LEVELS

_CAPTIONS = ("The potential energy.", "The pressure.", "The affine modulus.")


def history(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("history", "History of the run")
    if not (having := [entry for entry in entries if entry.has("history_time")]):
        return sheet
    changing = [entry for entry in having if entry.given.get("state_changes")]
    crowded = changing and len(having) > MOST_CURVES
    shown = thinned(changing, MOST_CURVES) if crowded else lambda_sweep(having)
    for index, (name, caption) in enumerate(zip(LEVELS, _CAPTIONS, strict=True)):
        axes = sheet.panel(caption)
        looks = sheet.curves(axes, shown, f"{name}_history")
        for entry, look in zip(shown, looks, strict=True):
            if isinstance(reference := entry.reference, PilotReference) and reference.levels:
                key = marks.once(axes, "pilot run")
                axes.plot(0, reference.levels[index], "*", color=look.colour, ms=9, label=key)
    sheet.showing(shown, having)
    sheet.footnote = (
        "These are means over the replicas. In a stationary run they are flat, and their bands "
        "keep one width: a band that widens shows replicas that part."
    )
    sheet.urgency = 2 * bool(changing)
    return sheet
