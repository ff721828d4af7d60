"""Melts, rubbers, liquids and floppy networks, against exact answers and LAMMPS."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import mpi_shear
from mpi_shear import InputError, load, read_network
from mpi_shear.commands.merge import merge_files
from mpi_shear.model.energy import energy
from mpi_shear.storage.network_files import write_network
from mpi_shear.storage.results import read_study
from tests.support.bead_systems import (
    beads,
    chains,
    fcc_sites,
    gaussian_chains,
    honeycomb,
    lj_liquid,
    mixture,
    short_melt,
)
from tests.support.lammps import run_lammps
from tests.support.model_networks import disordered
from tests.support.paths import ROOT
from tests.support.rouse import rouse_curve
from tests.support.runs import predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches

slow = pytest.mark.slow
HOT = {"temperature": 1.0}


@pytest.mark.parametrize("engine", ["springs", pytest.param("beads", marks=slow)])
def test_gaussian_chains_give_the_rouse_curve(tmp_path, engine):
    network = gaussian_chains(32, 8, side=12.0)
    result = simulate(
        tmp_path,
        network=network if engine == "springs" else network.as_beads(),
        dynamics=HOT,
        run={"replicas": 32, "duration": 400.0},
    )
    (point,) = result.points
    assert not result.warnings and not point.warnings
    time = point["time"][early := point["time"] < 15]
    exact = rouse_curve(time, 32, 8, network.volume)
    for name in ("G", "C_tau_tau"):
        assert_agrees(point[name][early], point[f"{name}_err"][early], exact, units=32)
    longer = rouse_curve(time, 16, 16, network.volume)
    assert not agrees(point["G"][early], point["G_err"][early], longer, units=32)
    # Each chain is one particle of an ideal gas, and each spring holds 3 kT / 2.
    for name, expected in (("mean_pressure", 32 / network.volume), ("mean_energy", 1.5 * 7 / 8)):
        assert_agrees(point[name], point[f"{name}_err"], expected, units=32)


@slow
def test_a_honeycomb_has_a_modulus_in_proportion_to_the_temperature(tmp_path):
    """Where it is slack and its springs are stiff, all of its free energy is -T S."""
    found = []
    for temperature in (0.05, 0.1):
        result = simulate(
            tmp_path,
            name=f"{temperature}.h5",
            network=honeycomb(4, 3, stiffness=400.0, spacing=0.95),
            dynamics={"temperature": temperature},
            ensemble={"lambda": 0},
            run={"protocol": "barostat", "replicas": 16, "duration": 2000.0},
        )
        (point,) = result.points
        assert tomllib.loads(result.job)["network"]["reference"] == "thermal"
        assert_agrees(point["mu_gamma_tau"], point["mu_gamma_tau_err"], 1.0, units=16)
        found.append((point["G_eq"], point["G_eq_err"]))
    (cold, cold_error), (hot, hot_error) = found
    error = np.hypot(cold_error / cold, hot_error / hot)
    assert_agrees(np.log(hot / cold), error, np.log(2), units=16)
    assert not agrees(np.log(hot / cold), error, 0.0, units=16)


def test_the_pilot_does_not_depend_on_the_seed_so_runs_merge(tmp_path):
    job = {"network": gaussian_chains(8, 4), "dynamics": HOT}
    for seed in (1, 2):
        simulate(
            tmp_path, name=f"{seed}.h5", run={"replicas": 8, "duration": 5, "seed": seed}, **job
        )
    merge_files([tmp_path / "1.h5", tmp_path / "2.h5"], tmp_path / "both.h5")
    assert load(tmp_path / "both.h5").points[0].attributes["replicas"] == 16


def test_lambda_needs_a_modulus_that_the_pilot_cannot_give_for_a_liquid(tmp_path):
    job = {"network": gaussian_chains(8, 4), "dynamics": HOT, "run": {"replicas": 2, "duration": 5}}
    with pytest.raises(InputError, match=r"cannot resolve.*g_eq.*g_ext"):
        simulate(tmp_path, ensemble={"lambda": 0.5}, **job)
    (point,) = simulate(tmp_path, ensemble={"lambda": 0.5, "g_eq": 2.0}, **job).points
    assert point.attributes["g_ext"] == 2.0


@pytest.mark.parametrize(("length", "warned"), [(6, False), (100, True)])
def test_replicas_that_still_share_their_start_are_warned_of(tmp_path, length, warned):
    """The slowest Rouse mode takes length^2 / 30."""
    run = {"replicas": 2, "equilibration": 20, "duration": 5}
    result = simulate(tmp_path, network=gaussian_chains(8, length), dynamics=HOT, run=run)
    assert any("not independent" in text for text in result.warnings) == warned


@slow
def test_the_strain_of_a_liquid_diffuses_by_its_viscosity(tmp_path):
    job = {"network": gaussian_chains(32, 2, side=4.0), "dynamics": HOT | {"timestep": 0.02}}
    ensemble, run = {"lambda": 0, "strain_diffusion": 1.0}, {"protocol": "barostat", "replicas": 64}
    (point,) = simulate(tmp_path, ensemble=ensemble, run=run | {"duration": 100.0}, **job).points
    assert any("That of a liquid never does" in text for text in point.warnings)
    time = np.linspace(0, 30, 3001)
    drag = np.trapezoid(rouse_curve(time, 32, 2, 64.0), time) + 2 / point["D_gamma_gamma"]
    late = np.searchsorted(point["time"], 20.0)
    assert_agrees(point["J"][late], point["J_err"][late], point["time"][late] / drag, units=64)


@slow
def test_the_lennard_jones_liquid(tmp_path):
    job = {"dynamics": {"temperature": 0.722}, "run": {"replicas": 16, "duration": 100.0}}
    result = simulate(tmp_path, network=lj_liquid(), ensemble={"pool_planes": True}, **job)
    (point,) = result.points
    assert not result.warnings and not point.warnings
    assert_agrees(point["G_eq"], point["G_eq_err"], 0.0, units=16)
    # From a short run of LAMMPS, with about these errors.
    for name, value, error in (("mean_pressure", 0.904, 0.005), ("mean_energy", -5.191, 0.001)):
        assert_agrees(point[name], np.hypot(point[f"{name}_err"], error), value, units=16)

    # Zwanzig and Mountain's identity gives mu_A without the cut-off's term, which is -0.377.
    liquid = read_study(tmp_path / "out.h5").references[0].system
    shift = (
        energy(replace(liquid, pairs=replace(liquid.pairs, shift=False))) - energy(liquid)
    ) / 500
    plain = 3 * point["mean_pressure"] - 0.8442 * (4.8 * (point["mean_energy"] + shift) + 2 * 0.722)
    error = np.hypot(point["mu_A_err"], 3 * point["mean_pressure_err"])
    assert_agrees(point["mu_A"], error, plain - 0.377, units=16)
    assert not agrees(point["mu_A"], error, plain, units=16)


def lammps_means(folder, setup, *, temperature, timestep, steps):
    """The pressure and the energy of an atom, each with its error from 16 blocks."""
    run_lammps(
        f"""{setup}
        timestep {timestep}
        velocity all create {temperature} 1
        fix 1 all nve
        fix 2 all langevin {temperature} {temperature} {200 * timestep} 7
        thermo_modify norm no
        run {steps // 8}
        reset_timestep 0
        variable each equal pe/atoms
        fix 3 all ave/time 10 {steps // 160} {steps // 16} c_thermo_press v_each file means.dat
        run {steps}
        """,
        folder,
    )
    blocks = np.loadtxt(folder / "means.dat")[-16:, 1:]
    return zip(blocks.mean(axis=0), blocks.std(axis=0, ddof=1) / 4, strict=True)


@slow
def test_the_rubber_has_the_pressure_and_energy_of_lammps(tmp_path):
    """At a time step at which the two integrators differ by less than the errors."""
    data, script = ROOT / "networks" / "rubber1200.data.gz", ROOT / "networks" / "rubber.in"
    rubber = read_network(data, force_field=script)
    write_network(rubber, tmp_path / "rubber.data")
    theirs = lammps_means(tmp_path, "include rubber.in", temperature=1, timestep=0.002, steps=64000)
    run = {"replicas": 8, "equilibration": 20.0, "duration": 100.0}
    (point,) = simulate(tmp_path, network=rubber, dynamics=HOT, run=run).points
    for name, (mean, error) in zip(("mean_pressure", "mean_energy"), theirs, strict=True):
        assert_agrees(point[name], np.hypot(point[f"{name}_err"], error), mean, units=8)


@slow
def test_argon_in_real_units(tmp_path):
    side, pair = 26.98501, ("lj/cut", [0.238067, 3.405, 12.0])
    argon = beads(fcc_sites(5, side), side * np.eye(3), pair=pair, masses=39.948, units="real")
    write_network(argon, tmp_path / "argon.data")
    theirs = lammps_means(tmp_path, "include argon.in", temperature=60, timestep=4, steps=16000)
    job = {"dynamics": {"temperature": 60.0}, "ensemble": {"elastic_tensor": True}}
    result = simulate(tmp_path, network=argon, run={"replicas": 8, "duration": 5e4}, **job)
    (point,) = result.points
    assert (result.modulus_unit, result.time_unit) == ("Pa", "fs")
    assert_agrees(point["temperature"], point["temperature_err"], 60.0, units=8)
    for name, unit, (mean, error) in zip(
        ("mean_pressure", "mean_energy"), (101325, 1), theirs, strict=True
    ):
        assert_agrees(
            point[name], np.hypot(point[f"{name}_err"], unit * error), unit * mean, units=8
        )
    tensor = point["elastic_tensor"]
    cubic = [tensor.diagonal()[:3], tensor[[0, 0, 1], [1, 2, 2]], tensor.diagonal()[3:]]
    # LAMMPS at finite strains, from benchmarks/argon.py. A mean's error is at most an entry's.
    theirs, their_errors = np.array([[2.347, 1.309, 1.465], [0.033, 0.036, 0.013]]) * 1e9
    errors = np.hypot(point["elastic_tensor_err"][[0, 0, 3], [0, 1, 3]], their_errors)
    assert_agrees(np.mean(cubic, axis=1), errors, theirs, units=8)
    assert_agrees(tensor[5, 5], point["elastic_tensor_err"][5, 5], point["G_eq"], units=8)


@slow
@pytest.mark.parametrize(
    ("ensemble", "run", "names"),
    [
        ({"lambda": 0.5}, {"replicas": 384, "duration": 20.0}, ["G", "mu_gamma_tau", "mu_tau_tau"]),
        (
            {"lambda": 0.3},
            {"protocol": "barostat", "duration": 2000.0},
            ["C_gamma_gamma", "C_tau_tau", "acceptance"],
        ),
        (
            {"lambda": 0, "kappa": 0.03},
            {"protocol": "barostat", "duration": 100.0},
            ["mu_gamma_gamma", "acceptance"],
        ),
        ({}, {"protocol": "step_strain", "duration": 20.0}, ["G"]),
        ({}, {"protocol": "creep", "duration": 60.0}, ["J"]),
        (
            {},
            {"protocol": "oscillatory", "omega": [0.5, 2.0], "duration": 40.0},
            ["G_storage", "G_loss"],
        ),
    ],
)
def test_both_engines_give_the_same_curves(tmp_path, ensemble, run, names):
    network = disordered(3, 5, reach=1.5)
    job = {"dynamics": {"temperature": 1e-3}, "ensemble": ensemble, "run": {"replicas": 32} | run}
    (springs,), (general,) = (
        simulate(tmp_path, name=f"{index}.h5", network=system, **job).points
        for index, system in enumerate((network, network.as_beads()))
    )
    assert springs.attributes == general.attributes
    for name in [*names, *{"mean_pressure", "mean_energy", "mu_A"} & set(springs)]:
        later = slice(30, None) if name == "J" else ...  # once rejections are common
        error = np.hypot(springs[f"{name}_err"], general[f"{name}_err"])[later]
        assert_agrees(general[name][later], error, springs[name][later], units=32)
        assert not agrees(2 * general[name][later], error, springs[name][later], units=32)


@slow
def test_a_cold_glass_with_every_kind_of_term_meets_its_theory(tmp_path):
    system = mixture(2, "lj/smooth", bonds=["fene"], angles=["harmonic"])
    job = {
        "network": system.moved(0.93 * system.positions, 0.93 * system.box),
        "dynamics": {"temperature": 1e-5},
        "ensemble": {"lambda": [0.5, 1], "gamma_ext": 0.0},
        "run": {"replicas": 32, "duration": 60.0},
    }
    system, tables = job.pop("network"), {"network": {"reference": "ground"}, **job}
    measured = mpi_shear.run(tables, tmp_path / "out.h5", network=system)
    for point, exact in zip(
        measured.points, mpi_shear.theory(tables, network=system).points, strict=True
    ):
        for name in ("G", "G_eq", "mu_tau_tau"):
            assert_matches(point, exact, name, index=slice(10, None) if name == "G" else ...)


@slow
def test_free_chains_with_a_cusp_in_their_angles_have_no_modulus(tmp_path):
    """In 2D, a harmonic angle whose rest angle is short of 180 degrees has a cusp there."""
    count, side = 40, 20.0
    starts = np.random.default_rng(1).uniform(0, side, (count, 1, 2))
    positions = (starts + np.array([[0, 0], [1, 0], [1.9, 0.4]])).reshape(-1, 2)
    system = beads(
        positions,
        side * np.eye(2),
        bonds=[("harmonic", chains(count, 3), [2, 1.5])],
        angles=[("harmonic", chains(count, 3, 3), [10, 165])],
    )
    run = {"replicas": 32, "duration": 2000.0}
    job = {"network": system, "dynamics": {"temperature": 0.25, "timestep": 0.02}, "run": run}
    (point,) = simulate(tmp_path, **job).points
    assert_agrees(point["G_eq"], point["G_eq_err"], 0.0, units=32)
    assert point["G_eq_err"] < 0.01 * point["mu_A"]


def test_theory_is_refused_where_there_is_no_ground_state():
    with pytest.raises(InputError, match="collapses"):
        predict(network=gaussian_chains(4, 4))


def test_a_pilot_that_breaks_a_bond_is_bad_input(tmp_path):
    melt = short_melt()
    (fene,) = melt.bonds
    weak = replace(fene, coefficients=fene.coefficients * [1e-4, 1, 1, 1])
    with pytest.raises(InputError, match=r"pilot run.*broke the FENE bond of atoms \d+ and \d+"):
        simulate(tmp_path, network=replace(melt, bonds=(weak,)), dynamics=HOT)


def test_bonds_as_long_as_half_the_box_are_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match=r"bond of atoms \d+, \d+ .* half the box"):
        simulate(tmp_path, network=disordered(3, 4).as_beads())
