"""Reference states from the ground state, each solved at the strain that its ensemble is about."""

from collections.abc import Sequence
from functools import cache, partial

from mpi_shear.dynamics.engines import require_runnable
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.box import DILATION, volume_ratio
from mpi_shear.planning.pressure import thermal_stress
from mpi_shear.planning.states import Holding, Spring, States, springs_of
from mpi_shear.planning.stints import Pilot, breakdown_as_bad_input
from mpi_shear.protocols import protocol_named
from mpi_shear.reference import GroundReference
from mpi_shear.study import StatePoint, Study
from mpi_shear.theory.ground_state import GroundState, ground_states
from mpi_shear.theory.strain_path import StrainPath, relaxed_stress

# A run's strains reach this many standard deviations from their mean.
_SPREADS = 3.0
_WIDEST_PROBE = 0.05
# A modulus is clearly different if it is off by this share.
_DIFFERENT = 0.15
_MOST_VOLUMES = 30


def ground_references(job: Job, unstrained: tuple[GroundState, ...], *, exact: bool) -> States:
    """`unstrained` has the ground state of the file's box in each plane.

    `exact` states are those of T -> 0. Others allow for the thermal part of the pressure.
    """
    ensemble, branch, springs = job.ensemble, _Branch(unstrained), springs_of(job)
    stress: float | None = ensemble.tau_ext
    if ensemble.deformation == "volume":
        stress = None if ensemble.pressure is None else -ensemble.pressure
    cold = branch.rest(ensemble.gamma_ext, stress)
    measured = ensemble.deformation == "volume" and not exact
    if stress is None or ensemble.gamma_ext is not None:  # then a fixed strain needs no stress
        measured = measured and not all(spring.is_rigid for spring in springs)

    @cache
    def holdings_at(thermal: float) -> list[Holding]:
        athermal = None if stress is None else stress - thermal
        rest = branch.rest(ensemble.gamma_ext, athermal) if thermal else cold
        if protocol_named(job.run.protocol).own_lambdas:  # all stay at the strain of the first
            athermal = None
        return [branch.holding(spring, rest, athermal, thermal) for spring in springs]

    holdings = []
    for temperature in job.dynamics.temperatures:
        thermal = 0.0
        if measured:
            reference = branch.reference(cold)
            require_runnable(reference.system)
            with breakdown_as_bad_input():
                pilot = Pilot.of(job, reference.system, [DILATION], temperature)
                thermal = thermal_stress(reference, pilot)
        holdings += [each._replace(temperature=temperature) for each in holdings_at(thermal)]
    return States(tuple(holdings), cold if ensemble.pressure is None else ensemble.gamma_ext)


class _Branch:
    """The minima that quasistatic strain leads to. A stress of None is the system's own."""

    def __init__(self, unstrained: tuple[GroundState, ...]) -> None:
        self._unstrained, self._ground = unstrained, unstrained[0]
        self._path, self._plane = StrainPath(self._ground), self._ground.plane
        self._references: dict[float, GroundReference] = {}
        key = "pressure" if self._plane == DILATION else "tau_ext"
        self._advice = (
            f"check any ensemble.{key}, or keep the file's box with ensemble.gamma_ext = 0"
        )

    def rest(self, gamma_ext: float | None, stress: float | None) -> float:
        """The strain at which the external spring is at rest."""
        if gamma_ext is None:
            free = Spring(0.0, None, None)
            if stress is None or not (self._ground.rigid or self._plane == DILATION):
                return 0.0
            gamma_ext = self._balance(stress, 0.0, free)
        self._require_moderate(gamma_ext)
        return gamma_ext

    def holding(self, spring: Spring, rest: float, stress: float | None, thermal: float) -> Holding:
        """`thermal` is the part of the true stress that `stress` and a ground state lack."""
        strain = rest
        if not spring.is_rigid:
            modulus = self._path.at(rest).modulus if self._ground.rigid else 0.0
            if spring.lambda_ is not None and not (modulus or spring.g_eq):
                raise InputError(
                    "ensemble.lambda < 1 needs a rigid network, but this one has no rigidity "
                    f"({spring.G}_eq = 0): use lambda = 1, or hold the strain with a positive g_ext"
                )
            spring.settled(modulus)  # refuses one that cannot hold the strain
            if stress is not None:
                strain = self._balance(stress, rest, spring)
        reference = self.reference(strain)
        mean = tuple(each + thermal for each in reference.stress)
        holding = Holding(*spring.settled(reference.G_eq), reference, strain, mean)
        if spring.is_rigid or (stress is not None and self._plane != DILATION):
            return holding
        return holding._replace(stress=mean[:1], external_stress=mean[0])

    def reference(self, strain: float) -> GroundReference:
        if strain not in self._references:
            self._references[strain] = _reference(self._path, strain, self._unstrained)
        return self._references[strain]

    def _balance(self, stress: float, rest: float, spring: Spring) -> float:
        start = self._path.at(rest)
        stiffness = start.modulus + spring.modulus(start.modulus)
        is_squeezed = self._plane == DILATION and stress < start.stress  # which stiffens it
        if stiffness > 0 and not is_squeezed:
            self._require_moderate(rest + (stress - start.stress) / stiffness)
        strain = rest
        try:
            # The spring of a dilation counts its strain from the mean volume, which is sought.
            for _ in range(_MOST_VOLUMES):
                ratio = volume_ratio(strain, self._plane)
                strain = self._path.balance(strain, stress, rest, partial(_per, spring, ratio))
                if abs(volume_ratio(strain, self._plane) - ratio) < 1e-10:
                    break
        except InputError as error:
            sought = f"pressure {-stress:g}" if self._plane == DILATION else f"stress {stress:g}"
            raise InputError(f"no state has the {sought}: {error}. Or {self._advice}") from None
        return strain

    def _require_moderate(self, strain: float) -> None:
        if not abs(strain) < 1:
            verb = "dilated" if self._plane == DILATION else "sheared"
            raise InputError(f"the network would be {verb} by {strain:.3g}: {self._advice}")


def _per(spring: Spring, ratio: float, modulus: float) -> float:
    return spring.modulus(modulus) / ratio


def nonlinearity_warnings(study: Study) -> list[str]:
    """Strain each ground state to both ends of the strains that a run will explore."""
    warnings = []
    for index, reference in enumerate(study.references):
        points = [point for point in study.points if point.reference == index]
        point = max(points, key=lambda point: _explored(point, reference.G_eq))
        reach = min(_explored(point, reference.G_eq), _WIDEST_PROBE)
        if reach and reference.G_eq and (found := _nonlinearity(reference.exact, reach)):
            remedy = "run.amplitude" if point.protocol.perturbs else "dynamics.temperature"
            warnings.append(
                f"at lambda = {point.lambda_:.3g} the strain explores +-{reach:.2g} about its "
                f"mean, and {found}: results will not be those of the predicted "
                f"{point.words.G}_eq = {reference.G_eq:.4g}. Lower {remedy}"
                + (", or raise lambda" if point.strain_varies else "")
            )
    return warnings


def _explored(point: StatePoint, modulus: float) -> float:
    driven = point.protocol.imposed_strain(modulus) if modulus else 0.0
    return _SPREADS * (point.strain_spread or 0.0) + driven


def _nonlinearity(grounds: Sequence[GroundState], reach: float) -> str | None:
    if not grounds:
        return None
    path, moduli = StrainPath(grounds[0]), []
    middle = path.at(0.0)
    for strain in (-reach, reach):
        try:
            end = path.at(strain)
        except InputError:
            return "the network becomes unstable within that"
        # On a smooth branch, the mean slope lies near those at its ends.
        secant = (end.stress - middle.stress) / strain
        if secant < min(end.modulus, middle.modulus) - _DIFFERENT * middle.modulus:
            return "the network reaches an instability within that, and rearranges"
        moduli.append(end.modulus)
    if max(abs(modulus - middle.modulus) for modulus in moduli) > _DIFFERENT * middle.modulus:
        return "the modulus at the two ends of that is {:.4g} and {:.4g}".format(*moduli)
    return None


def _reference(
    path: StrainPath, strain: float, unstrained: tuple[GroundState, ...]
) -> GroundReference:
    grounds = unstrained
    if strain:
        system = path.at(strain).system
        try:
            grounds = tuple(ground_states(system, [ground.plane for ground in unstrained]))
        except InputError as error:
            raise InputError(f"at the ensemble's strain of {strain:.3g}, {error}") from None
    stress = tuple(relaxed_stress(g.network, g.nonaffine, g.plane) for g in grounds)
    return GroundReference.of(grounds[0].network, strain, stress, grounds)
