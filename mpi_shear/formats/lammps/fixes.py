"""What a LAMMPS fix does to a run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mpi_shear.formats.lammps.script.vocabulary import BAROSTATS, FLOWS, OBSERVERS
from mpi_shear.formats.text import leading_numbers
from mpi_shear.job import LARGEST, SMALLEST

_BOX_PARAMETERS = ("x", "y", "z", "xy", "xz", "yz")
# Styles of fix deform that follow the volume or the pressure, and drive nothing.
_FOLLOWERS = ("volume", "pressure", "pressure/mean")
# Where the first of the two target temperatures stands, in the styles that give it no keyword.
_TEMPERATURE_PLACES = {
    "langevin": 0, "temp/berendsen": 0, "temp/csvr": 0, "temp/csld": 0, "temp/rescale": 1,
    "gjf": 0, "gld": 0, "gle": 1,
}  # fmt: skip
_SEED_PLACES = {"langevin": 3, "temp/csvr": 3, "temp/csld": 3, "gjf": 3}
_RESCALING = re.compile(r"n[vp]t(/.*)?|temp/(berendsen|csvr|rescale)")
_OTHER_BATHS = re.compile(r"(temp|langevin|brownian|viscous)(/.*)?|ffl|nvk")


def positive(words: Sequence[str]) -> float:
    """The first word if it is a positive number that a job could hold, and otherwise NaN."""
    return next((x for x in leading_numbers(words[:1]) if SMALLEST <= x <= LARGEST), math.nan)


@dataclass(frozen=True)
class Fix:
    group: str
    style: str  # without an accelerator's suffix
    arguments: tuple[str, ...]
    has_run: bool = False  # in an earlier run than this

    @property
    def only_observes(self) -> bool:
        return bool(OBSERVERS.fullmatch(self.style))

    @property
    def effect(self) -> tuple[str, ...]:
        """The same for two fixes that sample the same state."""
        seed = _SEED_PLACES.get(self.style)
        return self.group, self.style, *(a for i, a in enumerate(self.arguments) if i != seed)

    @property
    def changes_volume(self) -> bool:
        stretches = not {"x", "y", "z", "box"}.isdisjoint(self.arguments)
        return self._is_barostat or (self.style.startswith("deform") and stretches)

    @property
    def frees_tilt(self) -> bool:
        return self._is_barostat and not {"tri", "xy", "xz", "yz"}.isdisjoint(self.arguments)

    @property
    def temperatures(self) -> tuple[float, float] | None:
        """A thermostat's targets at the start and at the end of a run."""
        place = self._temperature_place
        targets = [] if place is None else leading_numbers(self.arguments[place : place + 2])
        return (targets[0], targets[1]) if len(targets) == 2 else None

    @property
    def thermostat(self) -> str | None:
        """The job's thermostat that stands for it, or "other". None if it is no thermostat."""
        if _RESCALING.fullmatch(self.style):
            return "rescaling"
        if self.style in ("langevin", "temp/csld", "gjf"):
            return "langevin"
        is_other = self._temperature_place is not None or _OTHER_BATHS.fullmatch(self.style)
        return "other" if is_other else None

    def damping_time(self, timestep: float) -> float:
        """The time in which a thermostat relaxes the temperature or the velocities, or NaN."""
        if self.style == "temp/rescale":  # it mends a fraction of the error every so many steps
            return positive(self.arguments) * timestep / positive(self.arguments[4:])
        place = self._temperature_place
        return math.nan if place is None else positive(self.arguments[place + 2 :])

    @property
    def drive(self) -> str:
        """How it keeps the run out of equilibrium, or nothing."""
        if self._deforms:
            return f"fix {self.style} strains the box, as in a steady shear"
        if FLOWS.fullmatch(self.style):
            return f"fix {self.style} drives a flow"
        start, stop = self.temperatures or (0.0, 0.0)
        if abs(stop - start) > 0.02 * stop:
            return f"fix {self.style} takes the temperature from {start:g} to {stop:g}"
        return ""

    def look_alike_interval(self, width: int) -> float | None:
        """The steps between the lines that it prints to the log, if they are `width` numbers."""
        if self.style != "print" or len(self.arguments) < 2:
            return None
        interval, text, *keywords = self.arguments
        if ("screen", "no") in pairwise(keywords):
            return None
        words = re.sub(r"\$(?:\([^ ]*\)|\{\w+\}|\w)", "0", text).split()
        if len(words) == len(leading_numbers(words)) == width:
            return (leading_numbers([interval]) or [0.0])[0]
        return None

    @property
    def _temperature_place(self) -> int | None:
        if re.search("nvt|npt|rigid", self.style):
            keywords = [i for i, word in enumerate(self.arguments) if word in ("temp", "langevin")]
            return keywords[0] + 1 if keywords else None
        return _TEMPERATURE_PLACES.get(self.style)

    @property
    def _is_barostat(self) -> bool:
        return bool(BAROSTATS.fullmatch(self.style))

    @property
    def _deforms(self) -> bool:
        """Not at a rate of zero, nor once the final shape has been reached."""
        if not self.style.startswith("deform"):
            return False
        for i, word in enumerate(self.arguments[:-1]):
            if word in _BOX_PARAMETERS:
                how, amounts = self.arguments[i + 1], leading_numbers(self.arguments[i + 2 : i + 4])
                if how == "wiggle":
                    amounts = amounts[:1]
                at_rest = bool(amounts) and set(amounts) == {1.0 if how == "scale" else 0.0}
                if not (self.has_run if how == "final" else at_rest or how in _FOLLOWERS):
                    return True
        return False
