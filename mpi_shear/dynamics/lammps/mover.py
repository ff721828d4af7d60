"""Moving the strain while LAMMPS runs a segment.

LAMMPS calls back after each step's forces, and the next strain is decided then. At the step's end,
`fix deform` adds the variable ms_moved times a fixed matrix to the box. The velocities follow in
the next call.
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.lammps.geometry import mapped, stretch, tensors, tilts, turn
from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.dynamics.lammps.segments import Segment, Stopped
from mpi_shear.dynamics.lammps.straining import Diffusion, Straining
from mpi_shear.model.box import DILATION, volume_ratio
from mpi_shear.model.paths import strain_of


class Mover:
    """`unit` is that of LAMMPS's pressures, in the unit of moduli."""

    def __init__(self, instance: Instance, segment: Segment, unit: float) -> None:
        self._instance, self._segment, self._unit = instance, segment, unit
        self._plane, self._dimension = segment.plane, len(segment.start.box)
        self._direction = strain_of(self._plane, self._dimension)
        self._strains = [segment.start.strain] * 2
        self._failure: Exception | None = None

    def fixes(self, box: Floats) -> dict[str, str]:
        """The style and arguments of each fix that the moves need, by its ID."""
        if not (straining := self._segment.straining):
            return {}
        change = box if self._plane == DILATION else box @ self._direction.T
        places = [*((axis, (k, k)) for k, axis in enumerate("xyz"[: len(box)])), *tilts(box)]
        moved = {name: change[at] for name, at in places if change[at]}
        for name, length in moved.items():
            self._instance.run(f"variable ms_{name} equal {length:.17g}*v_ms_moved")
        self._instance.library.set_internal_variable("ms_moved", 0.0)
        words = " ".join(f"{name} variable v_ms_{name} v_ms_still" for name in moved)
        fixes = {"ms_decide": "external pf/callback 1 1"}
        if isinstance(straining, Diffusion):  # so that LAMMPS sums the virial at each move
            fixes["ms_request"] = f"vector {straining.every} c_ms_early[1]"
        return fixes | {"ms_deform": f"deform {straining.every} {words} remap x flip no units box"}

    def run(self) -> Floats:
        """Take the segment's steps. Returns the strain at each, from the start to one beyond."""
        segment = self._segment
        if segment.straining:
            self._instance.library.set_fix_external_callback("ms_decide", self._called, None)
        self._instance.run(f"run {segment.steps} post no")
        if self._failure:
            raise Stopped(str(self._failure))
        if segment.straining:
            return np.array(self._strains)
        return np.full(segment.steps + 2, segment.start.strain)

    def _called(self, _: None, clock: int, *__: object) -> None:
        segment = self._segment
        try:
            if segment.straining and clock > segment.clock and not self._failure:
                self._follow_with_velocities()
                is_due = clock % segment.straining.every == 0
                self._strains.append(
                    self._moved(segment.straining, clock) if is_due else self._strains[-1]
                )
        except Exception as error:  # which could not pass through LAMMPS
            self._failure = error

    def _follow_with_velocities(self) -> None:
        library, (before, strain) = self._instance.library, self._strains[-2:]
        if strain != before and (count := library.extract_setting("nlocal")):
            own = library.numpy.extract_atom("v")[:count, : self._dimension]
            own[:] = mapped(own, turn(before, strain, self._plane, self._dimension))

    def _moved(self, straining: Straining, clock: int) -> float:
        first, strain, stress = self._strains[0], self._strains[-1], 0.0
        if isinstance(straining, Diffusion):
            pressure = tensors(self._instance.pressures("ms_early"), self._dimension)
            stress = -self._unit * (pressure * self._direction).sum()
        size = volume_ratio(strain, self._plane)
        strain = straining.after(clock - self._segment.clock, strain, stress, size)
        moved = strain - first
        if self._plane == DILATION:
            moved = stretch(first, strain, self._plane, self._dimension)[0, 0] - 1
        self._instance.library.set_internal_variable("ms_moved", moved)
        return strain
