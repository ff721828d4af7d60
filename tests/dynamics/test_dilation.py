"""Both engines under a change of volume, against plain NumPy and exact ensembles."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.dynamics.engine import Bath, Breakdown
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model import energy
from mpi_shear.model.box import DILATION
from mpi_shear.theory.ground_state import ground_state
from tests.support.bead_systems import mixture
from tests.support.model_networks import disordered
from tests.support.plain_numpy import dilated_course
from tests.support.statistics import agrees, assert_agrees

COLD = 1e-24
MOVES = {"one pass": 1e-3, "exact path": 0.02}


def chains():
    """Every kind of term, with no jump of the force for rounding to put a pair across."""
    system = mixture(3, "lj/smooth", bonds=["fene"], angles=["harmonic"])
    return replace(system, pairs=replace(system.pairs, special_bonds=(0.0, 1.0, 1.0)))


def springs_2d():
    return disordered(2, 5)


def springs_3d():
    return disordered(3, 4)


SYSTEMS = pytest.mark.parametrize(
    ("make", "precision"),
    [
        (springs_2d, "mixed"),
        pytest.param(springs_3d, "double", marks=pytest.mark.slow),
        pytest.param(chains, "mixed", marks=pytest.mark.slow),
    ],
)


class Course:
    """Replicas, and the step that they have reached."""

    def __init__(self, system, precision="mixed", *, temperature, timestep=0.004, lanes=None):
        engine = engine_for(system, precision)
        self.lanes, self.step = lanes or engine.full_width(), 0
        bath = Bath(DILATION, temperature, 1.0, timestep, 0.0)
        self.replicas = engine.replicas(bath, self.lanes)
        self.replicas.start([np.random.SeedSequence(lane) for lane in range(self.lanes)], 1.0)

    def run(self, steps, *, move=0.0, pressure=0.0, g_ext=0.0, amplitude=0.0, rate=0.0, every=1):
        """The samples, as (lane, sample, column)."""
        zero = np.zeros(self.lanes)
        barostat = Barostat(move, move <= 1e-3, g_ext, zero - pressure)
        drive = bool(amplitude), zero + amplitude, zero + rate
        samples = np.zeros((self.lanes, 1, steps // every, columns.SAMPLE_COLUMNS))
        stage = Stage(0, every, int(move > 0), barostat, *drive)
        self.replicas.advance(stage, self.step, self.step + steps, samples)
        self.step += steps
        return samples[:, 0]

    def observe(self):
        samples = np.zeros((self.lanes, 1, 1, columns.SAMPLE_COLUMNS))
        self.replicas.record(samples)
        return samples[:, 0, 0]


def tolerance_of(precision):
    return 2e-5 if precision == "mixed" else 1e-9


def lengths(system):
    return np.concatenate([term.arm_lengths(system.positions, system.box) for term in system.bonds])


def mean_and_error(by_lane):
    return by_lane.mean(), by_lane.std(ddof=1) / len(by_lane) ** 0.5


@SYSTEMS
@pytest.mark.parametrize("steps", [(0.1, 0.15), (-0.1, -0.1)])
def test_an_observation_is_of_the_box_as_it_stands(make, precision, steps):
    system = make()
    course = Course(system, precision, temperature=0.02)
    course.run(20)
    before = course.observe()[0, columns.IDEAL_STRESS]
    for step in steps:
        course.replicas.impose_strain(np.full(course.lanes, step))
    sample, now = course.observe()[0], course.replicas.configuration(0)
    size, modulus = 1 + sum(steps), energy.affine_modulus(now, DILATION)
    assert now.volume == pytest.approx(size * system.volume, rel=1e-12)

    ideal, power = sample[columns.IDEAL_STRESS], 1 + 2 / system.dimension
    expected = {
        columns.STRAIN: sum(steps),
        columns.STRESS: ideal - energy.pressure(now),
        columns.AFFINE_EXCESS: modulus,
        columns.AFFINE_IDEAL: -power * ideal,
        columns.PRESSURE: energy.pressure(now)
        + now.nodes * sample[columns.TEMPERATURE] / now.volume,
        columns.ENERGY: energy.energy(now) / now.nodes,
    }
    np.testing.assert_allclose(
        sample[list(expected)], list(expected.values()), atol=tolerance_of(precision) * abs(modulus)
    )
    # An adiabat, but for the forces' share in the velocities of the half steps.
    assert ideal == pytest.approx(before / size**power, rel=0.03)


@SYSTEMS
@pytest.mark.parametrize("path", [*MOVES, "driven"])
def test_steps_are_those_of_a_plain_integrator(make, precision, path):
    system, steps, timestep = make(), 60, 0.004
    course = Course(system, precision, temperature=COLD, timestep=timestep)
    modulus = energy.affine_modulus(system, DILATION)
    if path == "driven":
        samples = course.run(steps, amplitude=0.2, rate=0.02)[0]
        # Starting from 0 at half a step, the strain lags the sine by its value there.
        middles = 0.2 * (np.sin(0.02 * np.arange(1, steps + 1)) - np.sin(0.01))
    else:
        pull = energy.pressure(system) - 0.2 * modulus
        samples = np.zeros((steps, columns.SAMPLE_COLUMNS))
        for sample in samples:
            course.observe()  # a small move needs mu_A, which changes fast this far from rest
            sample[:] = course.run(1, move=MOVES[path], pressure=pull)[0, 0]
        ends = np.append(0, samples[:, columns.STRAIN])
        middles = (ends[1:] + ends[:-1]) / 2 if path == "one pass" else None
        assert 10 < samples[:, columns.ACCEPTED].sum() < steps - 10
    stresses, last = dilated_course(
        system, samples[:, columns.STRAIN], timestep=timestep, friction=1.0, force_strains=middles
    )
    tolerance = tolerance_of(precision)
    np.testing.assert_allclose(lengths(course.replicas.configuration(0)), lengths(last), tolerance)
    # The stress at the end of a small move, and the ideal part under a drive, are extrapolated.
    allowed = (tolerance if path == "exact path" else 5e-5) * modulus
    expected = stresses[:, int(path == "driven")]
    np.testing.assert_allclose(samples[:, columns.STRESS], expected, atol=allowed, rtol=0)


@pytest.mark.parametrize("move", [0.3, 3.0], ids=["exact path", "moves past zero volume"])
def test_an_ideal_gas_has_its_exact_volumes(move):
    """V has the density V^N exp(-P V / T). The box starts at 0.7 of the mean."""
    network = springs_2d()
    gas, count = replace(network, stiffness=0 * network.stiffness), network.nodes + 1
    pressure = 0.7 * count / gas.volume
    course = Course(gas, temperature=1.0, timestep=0.1)
    course.run(1000, move=move, pressure=pressure)
    samples = course.run(40_000, move=move, pressure=pressure, every=10)
    scaled = pressure * gas.volume * (1 + samples[..., columns.STRAIN])
    mean = mean_and_error(scaled.mean(axis=1))
    assert_agrees(*mean, count, units=course.lanes)
    assert not agrees(*mean, count - 1, units=course.lanes)
    assert_agrees(*mean_and_error(((scaled - count) ** 2).mean(axis=1)), count, units=course.lanes)
    stress = mean_and_error(samples[..., columns.STRESS].mean(axis=1))
    assert_agrees(*stress, -pressure, units=course.lanes)


@pytest.mark.parametrize(
    ("temperature", "move"), [(1e-5, 1e-3), (1e-4, 5e-3)], ids=["one pass", "exact path"]
)
def test_a_cold_network_has_the_harmonic_fluctuations(temperature, move):
    ground = ground_state(springs_2d(), plane=DILATION)
    course = Course(ground.network, temperature=temperature, timestep=0.05)
    settings = {"move": move, "pressure": ground.pressure, "g_ext": ground.G_eq}
    course.run(2000, **settings)
    samples = course.run(40_000, **settings, every=10)
    scale = ground.network.volume / temperature
    for column, expected in [
        (columns.STRAIN, 0.5 / ground.G_eq),
        (columns.STRESS, ground.mu_A - 0.5 * ground.G_eq),
    ]:
        values = samples[..., column]
        found = mean_and_error(scale * ((values - values.mean()) ** 2).mean(axis=1))
        assert_agrees(*found, expected, units=course.lanes)


@pytest.mark.parametrize("move", MOVES.values())
@pytest.mark.slow
def test_a_warm_network_far_from_its_first_volume_meets_the_pressure(move):
    network, temperature = disordered(2, 14), 0.002
    course = Course(network, temperature=temperature, timestep=0.2)
    course.run(1000, move=0.02, pressure=-1.2)
    samples = course.run(40_000, move=move, pressure=-1.2, every=10)
    assert samples[..., columns.STRAIN].min() > 0.3
    found = mean_and_error(samples[..., columns.STRESS].mean(axis=1))
    assert_agrees(*found, 1.2, units=course.lanes)
    assert found[1] < network.nodes * temperature / network.volume / 10  # so the ideal part counts


def test_the_time_step_does_not_bias_the_ideal_pressure():
    network, temperature = ground_state(springs_2d()).network, 1e-4
    course = Course(network, temperature=temperature, timestep=0.4)
    course.run(200)
    samples = course.run(128 * 300, every=1)
    observed = samples[:, samples[0, :, columns.OBSERVED] > 0, columns.IDEAL_STRESS]
    found = mean_and_error(-observed.mean(axis=1) * network.volume / network.nodes / temperature)
    assert_agrees(*found, 1.0, units=course.lanes)
    assert found[1] < 0.01  # velocities on the step would be 8% too cold


@SYSTEMS
@pytest.mark.parametrize("move", MOVES.values())
def test_bits_do_not_depend_on_chunks_or_resumes(make, precision, move):
    system, settings = make(), {"move": move, "pressure": 1.0}
    whole = Course(system, precision, temperature=0.3).run(300, **settings)
    parts, state = [], None
    for begin in (0, 100, 200):
        course = Course(system, precision, temperature=0.3)
        if state:
            course.replicas.restore(state)
        course.step = begin
        parts.append(course.run(100, **settings))
        state = course.replicas.state()
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), whole)


@pytest.mark.parametrize(("pressure", "event"), [(300.0, "collapsed"), (-1.0, "expanded")])
def test_a_box_that_runs_away_ends_the_run(pressure, event):
    network = springs_2d()
    course = Course(replace(network, stiffness=0 * network.stiffness), temperature=0.1, timestep=1)
    with pytest.raises(Breakdown, match=event):
        course.run(10_000, move=0.1, pressure=pressure)
    with pytest.raises(Breakdown, match="collapsed"):
        Course(network, temperature=0.1).replicas.impose_strain(np.full(course.lanes, -1.5))


@pytest.mark.slow
def test_no_pair_is_dropped_as_the_box_swells_and_shrinks_to_the_cut_off():
    course = Course(chains(), temperature=1.0, timestep=0.002)

    def run(pressure):
        for _ in range(40):
            strain = course.run(23, move=0.02, pressure=pressure)[0, -1, columns.STRAIN]
            state, expected = (
                course.replicas.state(),
                energy.forces(course.replicas.configuration(0)),
            )
            found = state["force"][np.argsort(state["bead"][:, 0]), :3, 0]
            np.testing.assert_allclose(found, expected, atol=2e-5 * abs(expected).max())
        return strain

    assert run(-25.0) > 0.3
    assert run(20.0) < -0.2
    with pytest.raises(Breakdown, match="starting volume, and its box became too narrow"):
        course.run(20_000, move=0.02, pressure=3000.0)
