"""`analyze` through the command line, against plain NumPy, exact answers and LAMMPS."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import mpi_shear
from tests.support.in_process import refusal, succeed
from tests.support.lammps import run_lammps
from tests.support.paths import DATA, NETWORKS
from tests.support.relaxations import HIDDEN_TAIL, stress_of
from tests.support.runs import simulate
from tests.support.signals import over_blocks
from tests.support.xvg import write_xvg

VOLUME = 16.616524116808044**2
REDUCED = "--volume 2 --temperature 0.5 --timestep 0.1"
BOLTZMANN = 1.380649e-23


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def analyzed(line, *more, output="out.h5"):
    succeed(f"analyze {line} -o {output}", *more)
    return mpi_shear.load(output).points[0]


def noise(seed, rows, columns=1, memory=0.8):
    """Of unit variance, with the correlation memory^lag."""
    white = np.random.default_rng(seed).normal(size=(rows + 200, columns))
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], white, axis=0)[200:].squeeze()


def write_table(name, **columns):
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(name, rows, delimiter=",", header=",".join(columns), comments="")
    return name


def lags_of(point):
    return np.rint(point["time"] / point.attributes["sample_interval"]).astype(int)


def correlation(a, b, lags):
    a, b = (np.atleast_2d((x - x.mean(axis=0)).T) for x in (a, b))
    return over_blocks(lambda a, b, a_0, b_0: (a * b_0 + b * a_0) / 2, lags, a, b)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


def test_a_lammps_series_gives_what_numpy_does():
    path, beta_volume = DATA / "plj256_pxy.dat", VOLUME / 0.001
    point = analyzed(f"--volume {VOLUME} --temperature 0.001 --timestep 0.005 --mu-a 32.544", path)
    stress, lags = -np.loadtxt(path)[:, 1], lags_of(point)
    squares = over_blocks(lambda now, past: (now - past) ** 2, lags, stress[None])
    assert point["time"][1] == pytest.approx(4 * 0.005) and lags[-1] > 1000
    assert_close(point["mean_stress"], stress.mean())
    assert_close(point["G_eq"], 32.544 - beta_volume * stress.var())
    assert_close(point["C_tau_tau"], beta_volume * correlation(stress, stress, lags))
    assert_close(point["G"], 32.544 - beta_volume / 2 * squares)
    assert "viscosity" not in point and "viscosity" not in " ".join(point.warnings)


def test_rows_too_far_apart_give_no_viscosity():
    """C_tau_tau is 25 exp(-t / 0.1), and the rows are 50 of its lifetimes apart."""
    pressures = (25 / 127.932) ** 0.5 * noise(1, 1600, 3, memory=np.exp(-50))
    table = np.column_stack([1000 * np.arange(1600), pressures])
    np.savetxt("p.dat", table, header="TimeStep v_pxy v_pxz v_pyz")
    point = analyzed("p.dat --volume 127.932 --temperature 1 --timestep 0.005")
    assert abs(point["mu_tau_tau"] - 25) < 4 * point["mu_tau_tau_err"] and "viscosity" not in point
    (warning,) = point.warnings
    assert "too far apart" in warning and "upper bound" in warning and "as densely" in warning


@pytest.mark.parametrize(("rows", "flags"), [(4000, ""), (200_000, ""), (200_000, "--mu-a 1.1")])
def test_a_hidden_tail_is_in_the_viscosity_or_warned_of(rows, flags):
    np.save("a.npy", stress_of(HIDDEN_TAIL, np.random.default_rng(0), (rows,)))
    point = analyzed(f"a.npy --volume 1 --temperature 1 --timestep 1 {flags}")
    if rows == 4000:
        assert "too short" in " ".join(text for text in point.warnings if "viscosity" in text)
    else:
        assert not point.warnings and not mpi_shear.load("out.h5").warnings
        assert abs(point["viscosity"] - 25) < 3 * point["viscosity_err"] < 15


def test_gromacs_pressures_give_pascals_and_the_viscosity():
    path = write_xvg(Path("p.xvg"), 300 * noise(1, 20_000, 3) + [50, -20, 0])
    point = analyzed("p.xvg --volume 27 --temperature 300")
    stress = -1e5 * np.loadtxt(path, comments=("#", "@"))[:, [1, 2, 4]]
    beta_volume = 27e-27 / (BOLTZMANN * 300)
    assert_close(point["C_tau_tau"], beta_volume * correlation(stress, stress, lags_of(point)))
    exact = beta_volume * 300e5**2 * 0.002e-12 * (1 / (1 - 0.8) - 0.5)
    assert abs(point["viscosity"] - exact) < 4 * point["viscosity_err"] < 0.5 * exact
    assert "G" not in point and "only for a liquid" in " ".join(point.notes)


@pytest.mark.parametrize(
    ("units", "pascals", "cubic_metres"),
    [("real", 101325, 1e-30), ("metal", 1e5, 1e-30), ("gromacs", 1e5, 1e-27), ("si", 1, 1)],
)
def test_units_reach_the_moduli(units, pascals, cubic_metres):
    stress = noise(1, 500)
    write_table("a.csv", pxy=stress)
    point = analyzed(f"a.csv --volume 9 --temperature 300 --timestep 2 --mu-a 7 --units {units}")
    assert_close(point["mu_A"], 7 * pascals)
    assert_close(
        point["mu_tau_tau"], 9 * cubic_metres / BOLTZMANN / 300 * pascals**2 * stress.var()
    )


def test_a_long_series_is_still_exact_at_short_lags():
    np.save("a.npy", stress := 1e6 + noise(1, 150_000))
    point = analyzed(f"a.npy {REDUCED}")
    lags = lags_of(point)
    assert_close(point["C_tau_tau"][lags < 512], 4 * correlation(stress, stress, lags[lags < 512]))


@pytest.mark.parametrize(("name", "sign"), [("stress", 1), ("pxy", -1)])
def test_strain_and_born_columns(name, sign):
    strain, born = 0.01 * noise(1, 4000), 30 + noise(2, 4000)
    stress = 12 * strain + 0.05 * noise(3, 4000)
    write_table("a.csv", strain=strain, born=born, **{name: sign * stress})
    point = analyzed(f"a.csv {REDUCED}")
    assert_close(point["mu_A"], born.mean())
    assert_close(point["C_gamma_tau"], 4 * correlation(strain, stress, lags_of(point)))
    assert_close(point["C_gamma_gamma"], 4 * correlation(strain, strain, lags_of(point)))
    assert abs(point["G_eq"] - 12) < 4 * point["G_eq_err"] < 2


def test_mu_a_says_that_it_replaces_a_born_column():
    write_table("a.csv", stress=noise(1, 100), born=30 + noise(2, 100))
    assert "not the Born column" in succeed(f"analyze a.csv {REDUCED} --mu-a 20 -o a.h5").err
    assert mpi_shear.load("a.h5").points[0]["mu_A"] == pytest.approx(20)


def test_a_mu_a_below_the_fluctuations_is_warned_of():
    write_table("a.csv", stress=noise(1, 4000))
    assert "--mu-a" in " ".join(analyzed(f"a.csv {REDUCED} --mu-a 1").warnings)
    assert not analyzed(f"a.csv {REDUCED} --mu-a 9", output="sound.h5").warnings


@pytest.mark.parametrize(("count", "strained"), [(2, False), (9, False), (4, True)])
def test_merging_analyses_equals_analysing_together(count, strained):
    names, stresses = [f"{i}.csv" for i in range(count)], []
    for i, name in enumerate(names):
        stresses.append(5 + noise(i, 600 + 150 * i) + 3 * i * strained)
        write_table(name, stress=stresses[-1], **({"strain": 0.25 * i} if strained else {}))
        succeed(f"analyze {name} {REDUCED} --mu-a 20 -o {name}.h5")
    together = analyzed(f"{REDUCED} --mu-a 20", *names)
    succeed("merge -o merged.h5", *(f"{name}.h5" for name in names))
    merged = mpi_shear.load("merged.h5").points[0]
    assert_close(together["mu_tau_tau"], 4 * np.concatenate(stresses).var())
    if strained:
        assert abs(together["G_eq"] - 12) < 4 * together["G_eq_err"] < 2
    assert merged.attributes == together.attributes and merged.keys() == together.keys()
    for name in together:
        np.testing.assert_array_equal(merged[name], together[name], err_msg=name)


def test_a_series_never_counts_twice_even_after_it_has_grown():
    stress = noise(1, 3000)
    for name, rows in (("early", 2000), ("late", 3000)):
        write_table(f"{name}.csv", stress=stress[:rows])
        succeed(f"analyze {name}.csv {REDUCED} -o {name}.h5")
    for other in ("early", "late"):
        assert "count twice" in refusal(f"analyze early.csv {other}.csv {REDUCED} -o both.h5")
        assert "count twice" in refusal(f"merge early.h5 {other}.h5 -o both.h5")


@pytest.mark.parametrize(
    ("other", "flags", "expected"),
    [
        ({"time": 2, "stress (Pa)": 0}, "", "time between rows"),
        ({"time": 1, "pxy": 0, "pxz": 0}, "", "number of stress columns"),
        ({"time": 1, "stress (Pa)": 0, "born": 0}, "", "Born column"),
        ({"time": 1, "stress (Pa)": 0, "strain": 0}, "", "strain"),
        ({"time": 1, "stress (MPa)": 0}, "--mu-a 3", "--mu-a is ambiguous"),
    ],
)
def test_unlike_files_are_refused(other, flags, expected):
    write_table("a.csv", time=np.arange(50), **{"stress (Pa)": noise(0, 50)})
    columns = {name: noise(i + 1, 50) for i, name in enumerate(other)}
    write_table("b.csv", **columns | {"time": other["time"] * np.arange(50)})
    message = refusal(f"analyze a.csv b.csv --units si --volume 1 --temperature 1 {flags} -o o.h5")
    assert "a.csv and b.csv" in message and expected in message


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--volume {value}" for value in ("0", "-1", "nan", "inf", "1e300", "1e-300")),
        *(f"--temperature {value}" for value in ("0", "1e-300")),
        *(f"--timestep {value}" for value in ("0", "1e300", "1e-300")),
        *(f"--mu-a {value}" for value in ("-3", "nan", "1e300")),
        "--units furlongs",
        "--skip-time 1000",
    ],
)
def test_bad_flags_are_named(flags):
    write_table("a.csv", stress=noise(1, 50))
    assert flags.split()[0] in refusal(f"analyze a.csv {REDUCED} {flags} -o out.h5")


def test_the_shortest_series_gives_numbers_and_a_shorter_one_is_refused():
    write_table("a.csv", stress=noise(1, 8))
    assert "a.csv has 8 rows" in refusal(f"analyze a.csv {REDUCED} -o out.h5")
    write_table("a.csv", stress=(stress := noise(1, 9)))
    point = analyzed(f"a.csv {REDUCED}")
    assert_close(point["mu_tau_tau"], 4 * stress.var())
    assert "too short" in " ".join(point.warnings)


def test_the_other_commands_take_an_analysis():
    write_xvg(Path("p.xvg"), 300 * noise(1, 2000, 3))
    point = analyzed("p.xvg --volume 27 --temperature 300")
    assert "viscosity [Pa s]" in succeed("summary out.h5").out
    brief = json.loads(succeed("summary out.h5 --json").out)
    assert (brief["modulus_unit"], brief["time_unit"]) == ("Pa", "ps")
    assert brief["points"][0]["viscosity"] == point["viscosity"]
    done = succeed("export out.h5 -o tables --format reptate")
    assert "only for a liquid" in done.err and "times are in ps" in done.err
    assert_close(np.loadtxt(done.out.strip(), skiprows=2)[:, 1], point["C_tau_tau"][1:])
    succeed("report out.h5 -o page")
    assert "viscosity" in Path("page/index.html").read_text()


LAMMPS_SCRIPT = """
units lj
dimension 2
atom_style bond
bond_style harmonic
special_bonds lj/coul 1 1 1
comm_modify cutoff 3.5
read_data "{network}"
neigh_modify once yes
velocity all create 0.002 1
timestep 0.01
fix move all nve
fix bath all langevin 0.001 0.001 1 7
fix flat all enforce2d
run 3000
variable pxy equal pxy
fix sample all ave/time 2 1 2 v_pxy file pxy.dat format " %.10g"
run 60000
"""


@pytest.mark.slow
def test_a_live_lammps_run_agrees_with_ours(tmp_path):
    run_lammps(LAMMPS_SCRIPT.format(network=NETWORKS["plj256.data"]), tmp_path)

    def ours(friction):
        return simulate(
            tmp_path,
            name=f"{friction}.h5",
            dynamics={"temperature": 0.001, "friction": friction, "timestep": 0.01},
            ensemble={"gamma_ext": 0.0},  # LAMMPS keeps the file's box
            run={"replicas": 16, "duration": 200.0, "sample_interval": 0.02},
        ).points[0]

    same = ours(1.0)
    flags = f"--volume {VOLUME} --temperature 0.001 --timestep 0.01 --mu-a {same['mu_A']}"
    theirs = analyzed(f"pxy.dat {flags}")

    def deviation(point, name, where=()):
        error = np.hypot(point[f"{name}_err"][where], theirs[f"{name}_err"][where])
        return np.max(abs(point[name][where] - theirs[name][where]) / error)

    early = slice(1, 128)
    assert deviation(same, "G", early) < 4.5
    assert deviation(same, "G_eq") < 4 and deviation(same, "mean_stress") < 4
    assert deviation(ours(5.0), "G", early) > 4.5
