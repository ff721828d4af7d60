"""What this process asks of its LAMMPS instance. Every rank of a team makes the same calls.

Each call begins from positions, velocities and a box of ours, with the fixes made afresh and the
atoms unsorted. Its result therefore depends on no earlier call.
"""

from collections.abc import Sequence

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.lammps.geometry import (
    fractions_of,
    least_tilted,
    mapped,
    stretch,
    tensors,
    tilts,
    turn,
)
from mpi_shear.dynamics.lammps.instance import Instance, LammpsError
from mpi_shear.dynamics.lammps.mover import Mover
from mpi_shear.dynamics.lammps.segments import Course, Frame, Segment, Stopped
from mpi_shear.errors import RunError
from mpi_shear.model.box import DILATION
from mpi_shear.model.scripted import Recipe
from mpi_shear.model.units import SIMULATED
from mpi_shear.parallel.teams import team

_SETUP = (
    "atom_modify sort 0 0",
    "neigh_modify every 1 delay 0 check yes once no",
    "compute ms_heat all temp",
    "compute ms_total all pressure ms_heat",
    "compute ms_excess all pressure NULL virial",
    # The barostat reads these in mid-step, which must not pass for a value at the step's end.
    "compute ms_early_heat all temp",
    "compute ms_early all pressure ms_early_heat",
    "variable ms_moved internal 0",
    "variable ms_still equal 0",
    "variable ms_blank vector [0]",
    "thermo_style custom step pe c_ms_heat c_ms_total[1] c_ms_excess[1]",
    "thermo_modify norm no lost error lost/bond error warn ignore",
    "thermo 0",
)


class _Session:
    def __init__(self, recipe: Recipe, units: str, arguments: str) -> None:
        self._instance = Instance(arguments, team().communicator)
        self._library, self._recipe = self._instance.library, recipe
        self._unit = SIMULATED[units].pressure_factor
        self._fixes: list[str] = []
        self.close = self._instance.close
        self._load(b"")

    def has_fix(self, style: str) -> bool:
        return bool(self._library.has_style("fix", style))

    def excesses(self, frames: list[Frame]) -> Floats:
        """The stress of the forces alone, in frames that have the same bonds."""
        self._begin(frames[0], [], [], tilts_later=True)
        found = []
        for frame in frames:
            self._place(frame, tilts_later=True)
            self._instance.run("run 0 post no")
            found.append(self._instance.pressures("ms_excess"))
        return -self._unit * tensors(np.array(found), len(frames[0].box))

    def course(self, segment: Segment) -> Course:
        start = segment.start
        computes = ["ms_total", *["ms_excess"] * segment.keeps_excess]
        columns = [f"c_{name}[{number}]" for name in computes for number in range(1, 7)]
        every, ours = segment.sample_steps, {}
        is_sampled = every and (segment.clock + segment.steps) // every > segment.clock // every
        if is_sampled:
            ours["ms_samples"] = f"vector {every} {' '.join(columns)}"
        setup = [*segment.setup, f"reset_timestep {segment.clock}"]
        shears = segment.straining is not None and segment.plane != DILATION
        box = self._begin(start, setup, segment.fixes, tilts_later=shears)
        self._instance.scatter("v", _in_3d(start.velocities))
        mover = Mover(self._instance, segment, self._unit)
        ours |= mover.fixes(box)
        self._add_fixes([f"fix {name} all {words}" for name, words in ours.items()])
        # A variable keeps its values until it is read at another step, and the last segment may
        # have ended on the same one as this will.
        self._vectors(["v_ms_blank"] * len(columns))
        strains = mover.run()

        if is_sampled:
            rows = self._vectors([f"f_ms_samples[{k + 1}]" for k in range(len(columns))]).T
            steps = np.arange(-segment.clock % every, segment.steps + 1, every)
            rows, steps = rows[steps > 0], steps[steps > 0]
        else:
            steps = np.zeros(int(segment.steps == 0), int)
            rows = np.tile(
                np.concatenate([self._instance.pressures(name) for name in computes]),
                (len(steps), 1),
            )
        dimension = len(box)
        return Course(
            strains=strains[steps],
            stresses=-self._unit * tensors(rows[:, :6], dimension),
            excesses=-self._unit * tensors(rows[:, -6:], dimension),
            forces=self._instance.gathered("f")[:, :dimension],
            energy=self._library.get_thermo("pe"),
            temperature=self._library.extract_compute("ms_heat", 0, 0),
            end=self._end(segment, strains),  # last, since a restart file spoils the rest
        )

    def _load(self, restart: bytes) -> None:
        self._instance.load(self._recipe, restart)
        self._instance.run(*_SETUP)
        self._fixes = []

    def _begin(
        self, frame: Frame, setup: Sequence[str], fixes: Sequence[str], *, tilts_later: bool
    ) -> Floats:
        if self._recipe.changes_bonds:
            self._load(frame.restart)
        self._remove_fixes(self._fixes)
        self._instance.run(*setup)
        box = self._place(frame, tilts_later=tilts_later)
        ours = [*fixes, *["enforce2d"] * (len(box) == 2)]
        # Constraints must follow every fix that adds a force.
        self._add_fixes([f"fix ms_{k} all {words}" for k, words in enumerate(ours)])
        self._add_fixes([_reseeded(line, frame) for line in self._recipe.fixes])
        return box

    def _add_fixes(self, lines: list[str]) -> None:
        self._instance.run(*lines)
        self._fixes += [line.split()[1] for line in lines]

    def _remove_fixes(self, names: list[str]) -> None:
        self._instance.run(*(f"unfix {name}" for name in reversed(names)))
        self._fixes = [name for name in self._fixes if name not in names]

    def _place(self, frame: Frame, *, tilts_later: bool) -> Floats:
        """Put the atoms into the least tilted box of the frame's lattice, and return that box."""
        box = least_tilted(frame.box)
        # A triclinic box takes LAMMPS up to half as long again, even with no tilt.
        is_tilted = tilts_later or any(box[at] for _, at in tilts(box))
        sides = [f"{axis} final 0 {box[k, k]:.17g}" for k, axis in enumerate("xyz"[: len(box)])]
        leans = [f"{name} final {box[at]:.17g}" for name, at in tilts(box)]
        if is_tilted != bool(self._library.extract_setting("triclinic")):
            kind = "triclinic" if is_tilted else f"{' '.join(leans)} ortho units box"
            self._instance.run(f"change_box all {kind}", *self._recipe.long_range_commands)
        change = f"change_box all {' '.join(sides + leans * is_tilted)} units box"
        # It rounds the positions in the old box, so they must be set after it.
        self._instance.run(change, "set atom * image 0 0 0")
        images = np.floor(fractions_of(frame.positions, box))
        self._instance.scatter("x", _in_3d(frame.positions - mapped(images, box)))
        if team().size > 1:  # this hands each atom to its rank, however far it has gone
            self._instance.run(change)
        return box

    def _end(self, segment: Segment, strains: Floats) -> Frame:
        start, plane, dimension = segment.start, segment.plane, len(segment.start.box)
        corner = self._library.extract_box()[0]
        velocities = self._instance.gathered("v")[:, :dimension]
        return Frame(
            positions=(self._instance.gathered("x") - corner)[:, :dimension],
            velocities=mapped(velocities, turn(strains[-2], strains[-1], plane, dimension)),
            box=mapped(start.box, stretch(start.strain, strains[-1], plane, dimension)),
            strain=float(strains[-1]),
            restart=self._restart() if self._recipe.changes_bonds else b"",
        )

    def _restart(self) -> bytes:
        # Writing it sets up all fixes as for a run, which `fix vector` does not survive.
        self._remove_fixes([name for name in self._fixes if name.startswith("ms_")])
        return self._instance.restart()

    def _vectors(self, formulas: list[str]) -> Floats:
        """Only a variable gives a whole column of a fix in one call."""
        self._instance.run(*(f"variable ms_{k} vector {f}" for k, f in enumerate(formulas)))
        read = self._library.numpy.extract_variable
        return np.array([read(f"ms_{k}", None, 2) for k in range(len(formulas))])


_sessions: list[_Session] = []  # none or one


def close_session() -> None:
    while _sessions:
        _sessions.pop().close()


def open_session(recipe: Recipe, units: str, arguments: str) -> None:
    close_session()
    try:
        _sessions.append(_Session(recipe, units, arguments))
    except LammpsError as error:
        raise _failure(error) from None


def ask(method: str, *arguments: object) -> object:
    try:
        return getattr(_sessions[0], method)(*arguments)
    except LammpsError as error:
        raise _failure(error) from None


def _failure(error: LammpsError) -> Exception:
    if error.is_shared or team().communicator is None:
        return Stopped(str(error))
    return RunError(f"LAMMPS has stopped on one rank of a replica: {error}")


def _reseeded(line: str, frame: Frame) -> str:
    """A fix's command, with any seed taken from the frame: no two segments draw the same."""
    words = line.split()
    if words[3].startswith("bond/"):
        seed = str(int(frame.velocities[0].view(np.uint64)[0]) % 899_999_999 + 1)
        if words[3] == "bond/swap":
            words[7] = seed
        elif "prob" in words:
            words[words.index("prob") + 2] = seed
        return " ".join(words)
    return line


def _in_3d(values: Floats) -> Floats:
    return np.pad(values, ((0, 0), (0, 3 - values.shape[1])))
