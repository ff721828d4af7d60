"""The thermostats that keep momentum: velocity rescaling, and none."""

import numpy as np
import pytest
from scipy import stats

from mpi_shear import InputError
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import NONE, RESCALING, Barostat, Stage
from tests.support.bead_systems import beads, gaussian_chains, grid, lj_liquid, short_melt
from tests.support.harness import Crash, at_step, crash
from tests.support.runs import assert_identical, command, simulate, write_job
from tests.support.statistics import FALSE_ALARM, agrees, assert_agrees

slow = pytest.mark.slow
DT = 0.005


def soft_beads(dimension, side):
    """So few that one degree of freedom more or less shows."""
    sites = 1.4 * grid(side, dimension)
    masses = np.random.default_rng(1).uniform(0.5, 3, len(sites))
    box = 1.4 * side * np.eye(dimension)
    return beads(sites, box, pair=("lj/cut", [1, 1, 2 ** (1 / 6)]), masses=masses)


def isolated(system, precision):
    """A replica at kT = 1 that has equilibrated under friction, and has no momentum."""
    replicas = engine_for(system, precision).replicas(Bath("xy", 1.0, 1.0, DT, 1.0), 1)
    replicas.start([np.random.SeedSequence(1)], 1.0)
    replicas.advance(stage(0), 0, 2000, np.zeros((1, 1, 1, columns.SAMPLE_COLUMNS)))
    replicas.stop_drifting()
    return replicas


def stage(every, **thermostat):
    nothing = np.zeros(1)
    barostat = Barostat(0.0, True, 0.0, nothing)
    return Stage(2000, every, 0, barostat, False, nothing, nothing, **thermostat)


def observed(replicas, steps, every, **thermostat):
    samples = np.zeros((1, 1, steps // every, columns.SAMPLE_COLUMNS))
    replicas.advance(stage(every, **thermostat), 2000, 2000 + steps, samples)
    return samples[0, 0, samples[0, 0, :, columns.OBSERVED] > 0]


def momentum(replicas, dimension):
    """Relative to that of one bead."""
    records = replicas.state()["velocity"][..., 0].astype(float)
    return abs(records[:, 3] @ records[:, :dimension]).max()


@pytest.mark.parametrize("thermostat", [RESCALING, NONE])
@pytest.mark.parametrize(
    ("precision", "rounding"), [("mixed", 2**-24), pytest.param("double", 2**-53, marks=slow)]
)
def test_momentum_is_kept_to_rounding(thermostat, precision, rounding):
    system, steps = short_melt(), 4000
    replicas = isolated(system, precision)
    observed(replicas, steps, 10, thermostat=thermostat, coupling=0.01)
    assert momentum(replicas, 3) < 10 * rounding * (steps * system.nodes) ** 0.5
    replicas.advance(stage(0), 6000, 6100, np.zeros((1, 1, 1, columns.SAMPLE_COLUMNS)))
    assert momentum(replicas, 3) > 1  # as friction does not keep it


@pytest.mark.parametrize(("dimension", "side"), [(3, 3), pytest.param(2, 4, marks=slow)])
def test_rescaling_gives_the_canonical_kinetic_energy(dimension, side):
    system = soft_beads(dimension, side)
    samples = observed(isolated(system, "mixed"), 10**6, 20, thermostat=RESCALING, coupling=0.05)
    freedom = dimension * (system.nodes - 1)
    kinetic = freedom * samples[:, columns.TEMPERATURE]  # twice it, over kT
    blocks = kinetic[: len(kinetic) // 32 * 32].reshape(32, -1)
    moments = np.array([blocks.mean(axis=1), ((blocks - freedom) ** 2).mean(axis=1)])
    mean, error = moments.mean(axis=1), stats.sem(moments, axis=1)
    assert_agrees(mean, error, [freedom, 2 * freedom], units=32)
    assert not agrees(mean[0], error[0], freedom + dimension, units=32)
    assert stats.kstest(kinetic, stats.chi2(freedom).cdf).pvalue > FALSE_ALARM


def test_without_a_thermostat_the_energy_is_kept():
    def scatter(**thermostat):
        samples = observed(isolated(short_melt(), "mixed"), 20000, 2, **thermostat)
        total = 1.5 * (1 - 1 / 216) * samples[:, columns.TEMPERATURE] + samples[:, columns.ENERGY]
        # The two parts are half a step apart, which means over many samples even out.
        return np.std([part.mean() for part in np.array_split(total, 8)])

    assert scatter(thermostat=NONE) < 0.1 * scatter(thermostat=RESCALING, coupling=1e-3)


@slow
@pytest.mark.parametrize("thermostat", ["rescaling", "none"])
def test_the_lennard_jones_liquid_has_its_published_viscosity(tmp_path, thermostat):
    (point,) = simulate(
        tmp_path,
        network=lj_liquid(),
        dynamics={"temperature": 0.722, "timestep": DT, "thermostat": thermostat},
        ensemble={"isotropic": True},
        run={"replicas": 16, "equilibration": 30.0, "duration": 200.0},
    ).points
    assert not point.warnings
    assert_agrees(point["viscosity"], np.hypot(point["viscosity_err"], 0.03), 3.24, units=16)


@slow
def test_a_drift_of_the_energy_is_said_with_its_cure(tmp_path):
    def warnings(timestep):
        return (
            simulate(
                tmp_path,
                name=f"{timestep}.h5",
                network=short_melt(),
                dynamics={"temperature": 1.0, "thermostat": "none", "timestep": timestep},
                run={"replicas": 4, "equilibration": 60.0, "duration": 2000.0},
            )
            .points[0]
            .warnings
        )

    assert "total energy drifts" in warnings(0.012)[0]
    assert not any("drifts" in text for text in warnings(0.006))


@slow
@pytest.mark.parametrize(
    ("thermostat", "protocol", "more"),
    [
        ("none", "quenched", {}),
        ("none", "step_strain", {}),
        ("rescaling", "quenched", {}),
        ("rescaling", "creep", {}),
        ("rescaling", "oscillatory", {"omega": [4.0]}),
    ],
)
def test_the_bits_are_the_same_after_a_crash_and_on_any_ranks(tmp_path, thermostat, protocol, more):
    run = {"protocol": protocol, "replicas": 4, "equilibration": 1.0, "duration": 6.0} | more
    tables = {
        "dynamics": {"timestep": 0.01, "thermostat": thermostat},
        "run": run | {"checkpoint_seconds": 1e-9},
    }
    simulate(tmp_path, name="whole.h5", **tables)
    for step in (100, 250):  # where the thermostat takes over, and later
        with pytest.raises(Crash), at_step(step, crash):
            simulate(tmp_path, name="broken.h5", resume=step > 100, **tables)
    simulate(tmp_path, name="broken.h5", resume=True, **tables)
    done = command("run", write_job(tmp_path, **tables), "-o", tmp_path / "ranks.h5", ranks=3)
    assert done.returncode == 0, done.stderr
    for other in ("broken.h5", "ranks.h5"):
        assert_identical(tmp_path / "whole.h5", tmp_path / other)


@pytest.mark.parametrize(
    ("dynamics", "tables", "cause"),
    [
        ({"thermostat": "none"}, {"run": {"protocol": "barostat"}}, "keeps changing it"),
        ({"thermostat": "none"}, {"run": {"protocol": "creep"}}, "keeps changing it"),
        ({"thermostat": "none"}, {"run": {"protocol": "oscillatory"}}, "keeps changing it"),
        ({"thermostat": "none", "thermostat_time": 1.0}, {}, "leave the time out"),
        ({"thermostat_time": 1.0}, {}, "leave the time out"),
        ({"thermostat": "nose-hoover"}, {}, "rescaling"),
    ],
)
def test_meaningless_combinations_are_refused_before_any_work(tmp_path, dynamics, tables, cause):
    with pytest.raises(InputError, match=cause):
        simulate(tmp_path, network=gaussian_chains(4, 4), dynamics=dynamics, **tables)
    assert not list(tmp_path.iterdir())
