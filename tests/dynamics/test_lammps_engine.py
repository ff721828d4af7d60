"""LAMMPS as an engine: against our own, against finite strains, and across kills and ranks."""

import numpy as np
import pytest

from mpi_shear import InputError, RunError
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model.box import SHEAR_STRESSES
from mpi_shear.model.energy import energy
from mpi_shear.model.paths import Paths, affine_response, voigt_strains
from mpi_shear.model.units import SIMULATED
from mpi_shear.scripts.build import Source, build
from tests.support.bead_systems import beads, strained
from tests.support.harness import Crash, at_step, crash
from tests.support.lammps import run_lammps
from tests.support.paths import ROOT
from tests.support.runs import assert_identical, command, datasets, simulate, write_job
from tests.support.scripts import (
    CRYSTAL,
    DPD,
    copper,
    needs_potentials,
    on_both_engines,
    scripted,
    swapping_chains,
)
from tests.support.statistics import assert_agrees

slow = pytest.mark.slow
SHORT = {"replicas": 2, "equilibration": 0.5, "duration": 2.0, "checkpoint_seconds": 1e-9}
SHAKEN = {
    3: "lattice fcc 0.9\nregion box prism 0 4 0 4 0 4 0 0 0\n",
    2: "dimension 2\nlattice hex 0.9\nregion box prism 0 8 0 5 -0.5 0.5 0 0 0\n",
}


def built(folder, script):
    (folder / "in.lmp").write_text(script)
    return build(Source(folder / "in.lmp", {})).system


def first_sample(system, bath, paths=None):
    replicas = engine_for(system, "double").replicas(bath, 1)
    probe = replicas.probe(paths) if paths else None
    replicas.start([np.random.SeedSequence(1)], 1.0)
    samples = np.zeros((1, len(bath.channels), 1, columns.SAMPLE_COLUMNS))
    replicas.record(samples)
    return probe()[0] if probe else samples[0, :, 0]


@pytest.mark.parametrize("dimension", [2, 3])
def test_stresses_and_their_derivatives_are_those_of_our_own_terms(tmp_path, dimension):
    system = built(
        tmp_path,
        f"{SHAKEN[dimension]}create_box 1 box\ncreate_atoms 1 box\nmass 1 1\n"
        f"displace_atoms all random 0.06 0.06 {0.06 * (dimension - 2)} 3\n"
        "change_box all xy final 0.4 remap units box\n"
        "pair_style lj/smooth 1.6 2.2\npair_coeff 1 1 1 1\n",
    )
    ours = beads(system.positions, system.box, pair=("lj/smooth", [1, 1, 1.6, 2.2]))
    strains = voigt_strains(dimension)
    still = np.zeros((len(strains), *system.positions.shape))
    bath = Bath("xy", 1e-12, 1.0, 1e-3, 0.0, ("xy",))
    found = first_sample(system, bath, Paths(strains, still, still[:0])) / system.volume
    first, second, _ = affine_response(ours, strains)
    np.testing.assert_allclose(found[: len(first)], first, atol=1e-9)
    lower = second[np.tril_indices(len(first))]
    # A difference over a strain of 1e-4 is off by about ten times that.
    np.testing.assert_allclose(found[len(first) :], lower, atol=2e-3 * lower.max())

    for channels in (SHEAR_STRESSES[dimension], ("volume",)):
        sample = first_sample(system, bath._replace(plane=channels[0], channels=channels))
        stresses, moduli = zip(*(slopes(ours, each) for each in channels), strict=True)
        np.testing.assert_allclose(sample[:, columns.STRESS], stresses, atol=1e-5)
        np.testing.assert_allclose(sample[:, columns.AFFINE_EXCESS], moduli, rtol=2e-3)


def slopes(system, channel, h=2e-5):
    below, at, above = (energy(strained(system, channel, e)) / system.volume for e in (-h, 0, h))
    return (above - below) / (2 * h), (above - 2 * at + below) / h**2


@pytest.mark.parametrize(
    ("units", "angstrom", "picosecond"),
    [
        ("real", 1, 1e3),
        ("si", 1e-10, 1e-12),
        ("cgs", 1e-8, 1e-12),
        ("micro", 1e-4, 1e-6),
        ("nano", 0.1, 1e-3),
        ("electron", 1.8897261, 1e3),
    ],
)
def test_argon_has_one_modulus_in_pascal_in_all_units(tmp_path, units, angstrom, picosecond):
    def ideal_and_excess(units, length, time):
        known = SIMULATED[units]
        depth = 120 * known.boltzmann
        mass = depth * (2.156 * time / (3.4 * length)) ** 2 / known.inertia
        script = (
            f"units {units}\nlattice fcc {5.3 * length}\nregion box block 0 3 0 3 0 3\n"
            f"create_box 1 box\ncreate_atoms 1 box\nmass 1 {mass}\ntimestep {0.01 * time}\n"
            f"pair_style lj/cut {7 * length}\npair_coeff 1 1 {depth} {3.4 * length}\n"
            f"neighbor {length} bin\nfix move all nvt temp 60 60 {time}\nrun 100\n"
        )
        system = built(tmp_path, script)
        bath = Bath("xy", system.thermal_energy(60.0), 1 / time, 0.01 * time, 0.0, ("xy",))
        return first_sample(system, bath)[0, [columns.AFFINE_IDEAL, columns.AFFINE_EXCESS]]

    expected = ideal_and_excess("metal", 1, 1)
    np.testing.assert_allclose(ideal_and_excess(units, angstrom, picosecond), expected, rtol=1e-4)
    assert 1e9 < expected[1] < 3e9


def test_the_samples_of_one_segment_are_not_those_of_another(tmp_path):
    replicas = engine_for(built(tmp_path, CRYSTAL)).replicas(Bath("xy", 0.3, 1.0, 0.005, 0.0), 2)
    replicas.start([np.random.SeedSequence(seed) for seed in (1, 2)], 1.0)
    samples, nothing = np.zeros((2, 1, 4, columns.SAMPLE_COLUMNS)), np.zeros(2)
    stage = Stage(0, 1, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
    replicas.advance(stage, 0, 4, samples)
    assert len(np.unique(samples[..., columns.STRESS])) == 8


SALT = """
atom_style charge
lattice sc 1.0
region box block 0 4 0 4 0 4
create_box 1 box
create_atoms 1 box
mass 1 1
variable sign atom 2-4*(round(x+y+z)%2)
set group all charge v_sign
pair_style born/coul/long 3.0
pair_coeff 1 1 0.7 0.1 0.9 0 0
kspace_style {}
fix move all nve
fix bath all langevin 0.01 0.01 1.0 7
run 100
"""


def test_a_mesh_gives_the_mu_A_of_ewalds_sum(tmp_path):
    """Each observation turns the box triclinic and back, and the mesh must come through that."""
    found = []
    for style in ("pppm 1e-6", "ewald 1e-7"):
        replicas = engine_for(built(tmp_path, SALT.format(style))).replicas(
            Bath("xy", 0.01, 1.0, 0.005, 0.0), 1
        )
        replicas.start([np.random.SeedSequence(1)], 1.0)
        samples, nothing = np.zeros((1, 1, 16, columns.SAMPLE_COLUMNS)), np.zeros(1)
        stage = Stage(0, 1, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
        replicas.advance(stage, 0, 16, samples)
        found.append(samples[0, 0, -1, [columns.AFFINE_EXCESS, columns.ENERGY]])
    np.testing.assert_allclose(*found, rtol=1e-3)
    assert abs(found[0][0]) > 0.1


def test_a_2d_system_stays_flat_at_its_temperature(tmp_path):
    script = SHAKEN[2] + CRYSTAL.partition("0 3 0 3 0 3")[2]
    replicas = engine_for(built(tmp_path, script)).replicas(Bath("xy", 0.3, 5.0, 0.005, 0.0), 1)
    replicas.start([np.random.SeedSequence(1)], 1.0)
    samples, nothing = np.zeros((1, 1, 32, columns.SAMPLE_COLUMNS)), np.zeros(1)
    stage = Stage(0, 256, 4, Barostat(0.002, True, 0.0, nothing), False, nothing, nothing)
    replicas.advance(stage, 0, 32 * 256, samples)
    measured = samples[0, 0, 2:, columns.TEMPERATURE]
    assert_agrees(measured.mean(), measured.std(ddof=1) / 30**0.5, 0.3, units=30)
    now = replicas.configuration(0)
    flat = beads(now.positions, now.box, pair=("lj/cut", [1, 1, 2.2]), shift=False)
    # The last move came after the last energy.
    assert samples[0, 0, -1, columns.ENERGY] == pytest.approx(energy(flat) / now.nodes, abs=5e-3)


def assert_same(theirs, ours, names, replicas):
    def joined(point, suffix=""):
        return np.hstack([point[name + suffix] for name in names])

    error = np.hypot(joined(theirs, "_err"), joined(ours, "_err"))
    assert_agrees(joined(theirs), error, joined(ours), units=2 * replicas - 1)


@slow
@pytest.mark.parametrize(
    ("ensemble", "names"),
    [
        ({"lambda": [0.0, 0.5, 1.0]}, ["G_eq", "mu_tau_tau"]),
        ({"deformation": "volume", "pressure": 1.0}, ["K_eq", "mu_tau_tau", "mean_volume"]),
    ],
)
def test_both_engines_give_the_same_ensembles(tmp_path, ensemble, names):
    run = {"protocol": "barostat", "replicas": 16, "equilibration": 4.0, "duration": 40.0}
    ensemble = ensemble | {"strain_diffusion": 0.1}
    for pair in zip(*on_both_engines(tmp_path, CRYSTAL, ensemble=ensemble, run=run), strict=True):
        assert_same(*pair, [*names, "mu_A", "temperature", "mean_pressure", "mean_energy"], 16)


@slow
@pytest.mark.parametrize(
    ("run", "names"),
    [
        ({"protocol": "step_strain", "duration": 0.4}, ["G"]),
        ({"protocol": "oscillatory", "omega": [20.0], "duration": 2.0}, ["G_storage", "G_loss"]),
    ],
)
def test_both_engines_give_the_same_response(tmp_path, run, names):
    run = run | {"replicas": 16, "equilibration": 3.0, "amplitude": 0.01}
    (theirs,), (ours,) = on_both_engines(tmp_path, CRYSTAL, run=run)
    assert_same(theirs, ours, names, 16)


@slow
@needs_potentials
def test_the_tensor_of_copper_meets_finite_strains(tmp_path):
    run = {"replicas": 16, "equilibration": 2.0, "duration": 8.0}
    job = scripted(tmp_path, copper(), ensemble={"elastic_tensor": True}, run=run)
    (point,) = simulate(tmp_path, **job).points
    strain, blocks = 0.004, []
    for sign in (1, -1):
        printed = run_lammps(
            copper().replace("run 1000", "")
            + f"change_box all x scale {1 + sign * strain} yz final $({sign * strain}*lz) remap "
            "units box\nrun 1000\nfix mean all ave/time 1 250 250 c_thermo_press[*]\n"
            "thermo_style custom step f_mean[1] f_mean[2] f_mean[3] f_mean[6] press\n"
            "thermo 250\nrun 4000\n",
            tmp_path,
        )
        rows = printed.rpartition("Step")[2].partition("Loop time")[0].splitlines()[2:]
        blocks.append(np.loadtxt(rows)[:, 1:5])
    slopes = -1e5 * (blocks[0] - blocks[1]) / (2 * strain)
    where = [0, 1, 2, 3], [0, 0, 0, 3]
    error = np.hypot(point["elastic_tensor_err"][where], slopes.std(axis=0, ddof=1) / 4)
    # The slope of the stress and the tensor differ by the pressure, at most.
    allowance = abs(float(point["mean_pressure"]))
    found = point["elastic_tensor"][where]
    assert_agrees(found, error, slopes.mean(axis=0), units=16, allowance=allowance)
    assert (error < 0.05 * found).all()  # or the comparison would say little


@slow
def test_a_dpd_fluid_has_its_viscosity_in_steady_shear(tmp_path):
    run = {"replicas": 4, "equilibration": 2.0, "duration": 150.0}
    job = scripted(tmp_path, DPD.format(side=4), ensemble={"isotropic": True}, run=run)
    (point,) = simulate(tmp_path, **job).points
    assert point.attributes["thermostat"] == "dpd" and not {"mu_A", "G_eq"} & set(point)
    assert_agrees(point["viscosity"], np.hypot(point["viscosity_err"], 0.016), 0.864, units=32)
    assert point["viscosity_err"] < 0.1


@pytest.mark.parametrize(
    ("script", "tables"),
    [
        pytest.param(lambda _: CRYSTAL, {"run": {"protocol": "barostat"}}, id="barostat"),
        *(
            pytest.param(script, tables, id=name, marks=slow)
            for name, script, tables in [
                ("tensor", lambda _: CRYSTAL, {"ensemble": {"elastic_tensor": True}}),
                ("step", lambda _: CRYSTAL, {"run": {"protocol": "step_strain"}}),
                ("rescaling", lambda _: CRYSTAL, {"dynamics": {"thermostat": "rescaling"}}),
                ("dpd", lambda _: DPD.format(side=3), {"run": {"duration": 4.0}}),
                ("bond/swap", swapping_chains, {}),
            ]
        ),
    ],
)
def test_the_bits_are_the_same_after_a_crash_and_on_any_ranks(tmp_path, script, tables):
    job = scripted(tmp_path, script(tmp_path), **tables | {"run": SHORT | tables.get("run", {})})
    simulate(tmp_path, name="whole.h5", **job)
    for step in (30, 230):  # each within a segment
        with pytest.raises(Crash), at_step(step, crash):
            simulate(tmp_path, name="broken.h5", resume=step > 30, **job)
    simulate(tmp_path, name="broken.h5", resume=True, **job)
    assert_identical(tmp_path / "whole.h5", tmp_path / "broken.h5")
    done = command("run", write_job(tmp_path, **job), "-o", tmp_path / "ranks.h5", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_identical(tmp_path / "whole.h5", tmp_path / "ranks.h5")


def test_swapped_bonds_stay_swapped(tmp_path):
    def bonds(system):
        instance = Instance()
        instance.load(system.recipe)
        return {frozenset(each[1:]) for each in instance.library.numpy.gather_bonds().tolist()}

    system, nothing = built(tmp_path, swapping_chains(tmp_path)), np.zeros(1)
    replicas = engine_for(system).replicas(Bath("xy", 2.0, 1.0, 0.005, 0.0), 1)
    replicas.start([np.random.SeedSequence(1)], 1.0)
    stage = Stage(0, 0, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
    swapped = []
    for begin in (0, 1024):
        replicas.advance(stage, begin, begin + 1024, np.zeros((1, 1, 1, columns.SAMPLE_COLUMNS)))
        swapped.append(len(bonds(replicas.configuration(0)) - bonds(system)))
    assert 0 < swapped[0] < swapped[1]


@slow
def test_two_ranks_to_a_replica_follow_one(tmp_path):
    """Rescaling draws its noise on one rank, so the two part only by rounding.

    Both go on from one checkpoint. A pilot run would take ranks that share a core for ever.
    """
    run = {"protocol": "barostat", "replicas": 1, "equilibration": 0.2, "keep_series": True}
    job = scripted(tmp_path, CRYSTAL, dynamics={"thermostat": "rescaling"}, run=run)
    path = write_job(tmp_path, **job | {"run": run | {"duration": 0.3}})
    for name in ("one.h5", "team.h5"):
        simulate(tmp_path, name=name, **job | {"run": run | {"duration": 0.1}})

    def resumed(name, size, *flags):
        setting = f"run.ranks_per_replica={size}"
        return command("run", path, "-o", tmp_path / name, "--set", setting, *flags, ranks=2)

    for name, size in (("one.h5", 1), ("team.h5", 2)):
        assert (done := resumed(name, size, "--resume")).returncode == 0, done.stderr
    one, team = (datasets(tmp_path / n)["points/0/replicas/series"] for n in ("one.h5", "team.h5"))
    np.testing.assert_allclose(team, one, atol=1e-7)
    assert one.shape[2] == 61 and not np.array_equal(team, one)

    exists, uneven = resumed("team.h5", 2), resumed("team.h5", 3)
    assert exists.returncode == 2 and exists.stderr.count("error") == 1
    assert uneven.returncode == 2 and "mpiexec -n 3" in uneven.stderr


def blowing_up(folder, **run):
    """A sudden compression that leaves the atoms overlapping, long after the pilot run."""
    run = SHORT | {"protocol": "step_strain", "amplitude": 0.9} | run
    return scripted(folder, CRYSTAL, ensemble={"deformation": "volume"}, run=run)


def test_a_replica_that_blows_up_is_named_with_the_time(tmp_path):
    with pytest.raises(RunError, match=r"replica 0 of state point 0 .*Lost atoms.* at time 0\.5"):
        simulate(tmp_path, **blowing_up(tmp_path))


@slow
def test_no_rank_hangs_when_lammps_fails_within_a_team(tmp_path):
    with pytest.raises(RunError):  # which leaves the pilot run's results to resume from
        simulate(tmp_path, **blowing_up(tmp_path))
    job = write_job(tmp_path, **blowing_up(tmp_path, ranks_per_replica=2))
    done = command("run", job, "-o", tmp_path / "out.h5", "--resume", ranks=4)
    assert done.returncode == 1 and "LAMMPS" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("script", "tables", "cause"),
    [
        (CRYSTAL, {"dynamics": {"thermostat": "dpd"}}, "needs a pair style of DPD"),
        (DPD.format(side=3), {"ensemble": {"lambda": 0.0}}, "random forces, .* only at fixed"),
        (DPD.format(side=3), {"run": {"sample_interval": 0.05}}, "leave out run.sample_interval"),
        (DPD.format(side=3), {"dynamics": {"thermostat": "none"}}, 'thermostat = "dpd"'),
    ],
)
def test_what_lammps_cannot_do_rightly_is_refused(tmp_path, script, tables, cause):
    with pytest.raises(InputError, match=cause):
        simulate(tmp_path, **scripted(tmp_path, script, **tables))


def test_rigid_water_runs_only_at_fixed_strain(tmp_path):
    network = {"script": str(ROOT / "networks/water.in"), "script_runs": 0}
    with pytest.raises(InputError, match=r"would break the constraints.*lambda = 1"):
        simulate(tmp_path, network=network, run={"protocol": "step_strain"})
