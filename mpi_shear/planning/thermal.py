"""The states of a job whose references come from pilot runs, at each of its temperatures."""

from dataclasses import dataclass

from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.system import System
from mpi_shear.planning.pilot import FreeStint, run_pilot
from mpi_shear.planning.pressure import WIDEST_RATIO, Piston, at_volume, under_piston
from mpi_shear.planning.states import Holding, Spring, States, springs_of
from mpi_shear.planning.stints import Pilot, breakdown_as_bad_input, warmed
from mpi_shear.planning.traces import RESOLVED
from mpi_shear.protocols import protocol_named
from mpi_shear.reference import PilotReference
from mpi_shear.waits import waiting

# Where mu_A - G_eq is this many times the ideal pressure, it is no thermal effect: mapping pays.
_COLD = 200


@waiting("pilot run")
def thermal_states(
    job: Job, system: System, planes: list[str], notes: list[str], warnings: list[str]
) -> States:
    """Each temperature starts from the file, so a point is the same in any sweep."""
    ensemble, temperatures, holdings = job.ensemble, job.dynamics.temperatures, []
    for temperature in temperatures:
        where = f"at temperature {temperature:g}, " if len(temperatures) > 1 else ""
        state = _Isotherm(job, system, Pilot.of(job, system, planes, temperature), [], [])
        try:
            with breakdown_as_bad_input():
                found = state.dilated() if ensemble.deformation == "volume" else state.sheared()
        except InputError as error:
            raise InputError(f"{where}{error}") from None
        holdings += [holding._replace(temperature=temperature) for holding in found]
        notes += [where + text for text in state.notes]
        warnings += [where + text for text in state.warnings]
    # A volume that follows from the pressure differs between temperatures, and is no key's value.
    gamma_ext = ensemble.gamma_ext or 0.0 if ensemble.pressure is None else ensemble.gamma_ext
    return States(tuple(holdings), gamma_ext)


@dataclass(frozen=True)
class _Isotherm:
    job: Job
    system: System  # as in the file
    pilot: Pilot
    notes: list[str]
    warnings: list[str]

    @property
    def _is_about_one_state(self) -> bool:
        return bool(protocol_named(self.job.run.protocol).own_lambdas)

    def sheared(self) -> list[Holding]:
        ensemble, one_state = self.job.ensemble, self._is_about_one_state
        strain = ensemble.gamma_ext or 0.0
        if not abs(strain) < 1:
            raise InputError(
                f"the system would be sheared by {strain:.3g}: check ensemble.gamma_ext"
            )
        if one_state and ensemble.tau_ext:
            raise InputError(
                f'after a pilot run, protocol "{self.job.run.protocol}" takes the system\'s own '
                "stress at ensemble.gamma_ext: give that, and leave out ensemble.tau_ext"
            )
        system, omega = warmed(self.system, self.pilot, strain)
        stress = None if one_state else ensemble.tau_ext
        reference, free_strain = self._run(system, omega, strain, stress)
        if reference.G_eq:
            self.notes.append(
                f"the pilot run finds a solid, with G_eq = {reference.G_eq:g} to within "
                f"{RESOLVED:.0%}. The replicas sample this one configuration: the errors leave out "
                "the scatter between configurations, which in a glass is often the larger part"
            )
        nonaffine = reference.mu_A - reference.G_eq > _COLD * reference.least_modulus
        if reference.G_eq and nonaffine and not self.job.network.reference:
            self.notes.append(
                'the solid is cold: with network.reference = "ground", a run at lambda = 1 gives '
                "G_eq far more precisely, by the mapped estimator"
            )
        springs = springs_of(self.job)
        if ensemble.tau_ext and any(spring.is_rigid for spring in springs):
            self.warnings.append(
                "after a pilot run, ensemble.tau_ext does not set the strain at lambda = 1, which "
                f"is {strain:g}. For another, give ensemble.gamma_ext"
            )
        if one_state:
            return [_at_rest(spring, reference, reference.stress[0]) for spring in springs]
        return [_pulled(spring, reference, free_strain, ensemble.tau_ext) for spring in springs]

    def dilated(self) -> list[Holding]:
        """Dilations do not add, so each reference is brought to the mean volume of its points."""
        pressure, strain = self.job.ensemble.pressure, self.job.ensemble.gamma_ext
        if not 1 / WIDEST_RATIO < 1 + (strain or 0.0) < WIDEST_RATIO:
            raise InputError(
                f"ensemble.gamma_ext changes the volume more than {WIDEST_RATIO:g} times"
            )
        system, omega = warmed(self.system, self.pilot)
        springs = springs_of(self.job)
        if pressure is not None and strain is None:
            reference = self._under(system, Piston(-pressure))
            return [_at_rest(spring, reference, -pressure) for spring in springs]
        if strain:
            system = at_volume(system, self.pilot, system.volume * (1 + strain))
            system, omega = warmed(system, self.pilot)
        reference = self._run(system, omega, strain or 0.0, None)[0]
        if pressure is None:
            return [_at_rest(spring, reference, reference.stress[0]) for spring in springs]
        return [self._balanced(spring, reference, -pressure) for spring in springs]

    def _balanced(self, spring: Spring, rest: PilotReference, stress: float) -> Holding:
        """Between the volume at which the spring is at `rest` and that of the external stress."""
        if spring.is_rigid:
            return _at_rest(spring, rest, stress)
        piston = Piston(stress, _settled(spring, rest)[1], rest.system.volume)
        reference = self._under(rest.system, piston)
        # The modulus there gives lambda a spring of its own, which moves the mean a little.
        g_ext = _settled(spring, reference)[1]
        field = piston._replace(g_ext=g_ext).stress_at(reference.system.volume)
        offset = (field - reference.stress[0]) / (reference.holding_modulus + g_ext)
        return _at_rest(spring, reference, field)._replace(
            strain=reference.strain + offset, stress=(field - g_ext * offset,)
        )

    def _under(self, system: System, piston: Piston) -> PilotReference:
        system = under_piston(system, self.pilot, piston, self.warnings)
        strain = system.volume / self.system.volume - 1
        return self._run(*warmed(system, self.pilot), strain, None)[0]

    def _run(
        self, system: System, omega: float, strain: float, stress: float | None
    ) -> tuple[PilotReference, float]:
        free = None
        if not all(spring.is_rigid for spring in springs_of(self.job)):
            free = FreeStint(stress, patient=self._is_about_one_state)
        return run_pilot(system, omega, strain, self.pilot, free, notes=self.notes)


def _settled(spring: Spring, reference: PilotReference) -> tuple[float, float]:
    """lambda and G_ext of a spring that is not rigid."""
    if spring.g_ext is None and spring.lambda_ and not (spring.g_eq or reference.G_eq):
        raise InputError(
            f"ensemble.lambda between 0 and 1 needs {spring.G}_eq, which the pilot run cannot "
            "resolve: the system has little or no rigidity. Give ensemble.g_eq, from a run at "
            "lambda = 0, or g_ext in place of lambda; or use lambda = 1 or 0"
        )
    if not spring.modulus(reference.G_eq):  # nothing need hold the strain: a liquid's diffuses
        return 0.0, 0.0
    lambda_, g_ext = spring.settled(reference.G_eq)
    return lambda_, g_ext or 0.0


def _at_rest(spring: Spring, reference: PilotReference, stress: float) -> Holding:
    """Under an external `stress` that keeps the reference's strain as the mean."""
    if spring.is_rigid:
        return Holding(1.0, None, reference, reference.strain, reference.stress)
    return Holding(*_settled(spring, reference), reference, reference.strain, (stress,), stress)


def _pulled(
    spring: Spring, reference: PilotReference, free_strain: float, tau_ext: float
) -> Holding:
    if spring.is_rigid:
        return _at_rest(spring, reference, tau_ext)
    lambda_, g_ext = _settled(spring, reference)
    strain = reference.strain + (1 - lambda_) * (free_strain - reference.strain)
    stress = tau_ext - g_ext * (strain - reference.strain)
    return Holding(lambda_, g_ext, reference, strain, (stress,))
