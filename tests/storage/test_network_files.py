"""Round trips through every format, and damaged binary files."""

import re
from dataclasses import asdict, replace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mpi_shear.errors import InputError
from mpi_shear.model.energy import energy
from mpi_shear.model.network import Network
from mpi_shear.storage.network_files import read_network, write_network
from mpi_shear.storage.systems import load_system, store_system
from tests.formats.lammps.samples import data_text, lines
from tests.support.lammps import run_lammps
from tests.support.paths import NETWORKS


@st.composite
def networks(draw):
    dimension, nodes = draw(st.integers(2, 3)), draw(st.integers(2, 6))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    tilts = random.uniform(-1, 1, (dimension, dimension))
    tilts = draw(st.sampled_from([0 * tilts, np.tril(tilts), tilts]))
    springs = np.column_stack(np.triu_indices(nodes, 1))
    # Halving a stiffness is exact unless the result is subnormal.
    values = arrays(float, len(springs), elements=st.floats(-1e9, 1e9).map(lambda x: x + 1e-300))
    return Network.from_arrays(
        positions=random.normal(0, 10, (nodes, dimension)),
        box=5 * np.eye(dimension) + tilts,
        springs=springs,
        stiffness=draw(values),
        rest_length=draw(values),
        masses=draw(arrays(float, nodes, elements=st.floats(1e-30, 1e30))),
    )


@pytest.fixture(scope="module")
def glass():
    return read_network(NETWORKS["plj256.data"])[0]


@pytest.mark.parametrize("name", ["a.data", "a.lmp.gz", "a.h5", "a.HDF5", "a.npz"])
@given(network=networks())
def test_round_trips_are_exact(tmp_path_factory, name, network):
    path = tmp_path_factory.getbasetemp() / name
    write_network(network, path)
    assert read_network(path)[0].fingerprint() == network.fingerprint()


@pytest.mark.parametrize("mirror", [1, -1])
def test_lammps_reads_a_turned_box_and_writes_it_back(glass, tmp_path, mirror):
    turn = np.array([[0.8, 0.6], [-0.6 * mirror, 0.8 * mirror]])
    turned = replace(glass, positions=glass.positions @ turn, box=glass.box @ turn)
    write_network(turned, tmp_path / "ours.data")
    output = run_lammps(
        "dimension 2\natom_style bond\nbond_style harmonic\ncomm_modify cutoff 4\n"
        "read_data ours.data\nwrite_data theirs.data triclinic/general\n"
        'thermo_modify norm no\nrun 0\nprint "result $(pe)"',
        tmp_path,
    )
    assert float(re.search(r"(?m)^result (.*)", output)[1]) == pytest.approx(energy(glass))
    again, notes = read_network(tmp_path / "theirs.data")
    assert "file's axes" in notes[0]
    # LAMMPS writes coefficients with six digits, so compare the geometry.
    squares = [each.spring_vectors().T @ each.spring_vectors() for each in (again, turned)]
    np.testing.assert_allclose(*squares, rtol=1e-9)


def test_far_images_survive_or_are_refused(glass, tmp_path):
    wound = replace(glass, images=glass.images + 1)
    for name in ("a.h5", "a.npz"):
        write_network(wound, tmp_path / name)
        assert (read_network(tmp_path / name)[0].images == wound.images).all()
    with pytest.raises(InputError, match="nearest images"):
        write_network(wound, tmp_path / "a.data")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.h5", "a.npz"]


def test_a_result_file_opens_as_a_network(glass, tmp_path):
    path = tmp_path / "result"
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 1
        group = file.create_group("network")
        store_system(group, glass)
        assert all(dataset.attrs["description"] for dataset in group.values())
        group["G_eq"] = 15.0
        assert load_system(group, "").fingerprint() == glass.fingerprint()
    assert read_network(path)[0].fingerprint() == glass.fingerprint()


def claim_huge_positions(file):
    del file["network/positions"]
    file["network"].create_dataset("positions", (10**12, 2), float, chunks=(8, 2))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "format version 99"),
        (lambda file: file.move("network", "other"), "no group /network"),
        (lambda file: file.move("network/box", "box"), "lacks box"),
        (claim_huge_positions, "claims 2000000000000 values"),
    ],
)
def test_bad_hdf5(glass, tmp_path, damage, message):
    write_network(glass, tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        damage(file)
    with pytest.raises(InputError, match=f"a.h5.*{message}"):
        read_network(tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": 2.0}, "unknown array 'mass'"),
        ({"masses": np.array([{}], dtype=object)}, "plain arrays"),
        ({"stiffness": np.nan}, "stiffness holds NaN"),
    ],
)
def test_bad_npz(glass, tmp_path, change, message):
    np.savez(tmp_path / "a.npz", **asdict(glass) | change)
    with pytest.raises(InputError, match=f"a.npz.*{message}"):
        read_network(tmp_path / "a.npz")


def test_npz_needs_neither_masses_nor_images(glass, tmp_path):
    values = asdict(glass)
    del values["masses"], values["images"]
    np.savez(tmp_path / "a.npz", **values)
    assert read_network(tmp_path / "a.npz")[0].fingerprint() == glass.fingerprint()


@pytest.mark.parametrize("name", ["a.h5", "a.npz", "a.data.gz"])
def test_missing_and_truncated_files(glass, tmp_path, name):
    path = tmp_path / name
    with pytest.raises(InputError, match=name):
        read_network(path)
    write_network(glass, path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=name):
        read_network(path)


@pytest.mark.parametrize(
    "options", [{"dimension": 3}, {"bond_coeffs": {"*": (1.0, 1.0)}}, {"force_field": "a.in"}]
)
def test_options_that_cannot_apply_are_refused(glass, tmp_path, options):
    write_network(glass, tmp_path / "a.npz")
    with pytest.raises(InputError, match=f"leave out network.{next(iter(options))}"):
        read_network(tmp_path / "a.npz", **options)


@pytest.fixture(scope="module")
def beads(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beads")
    (folder / "a.data").write_text(data_text())
    script = (
        "units real; bond_style hybrid harmonic fene; bond_coeff 1 fene 30 1.6 1 1; "
        "bond_coeff 2 harmonic 5 1; angle_style cosine/squared; angle_coeff * 2 120; "
        "pair_style lj/cut 2; pair_coeff * * 1 1; pair_coeff 1 2 2 0.9; special_bonds amber"
    )
    (folder / "a.in").write_text(lines(script))
    system, _ = read_network(folder / "a.data", force_field=folder / "a.in")
    return replace(system, bonds=system.bonds[::-1])  # not in the order of their names


@pytest.mark.parametrize("name", ["a.h5", "a.npz"])
def test_beads_survive_exactly(beads, tmp_path, name):
    write_network(beads, tmp_path / name)
    again, notes = read_network(tmp_path / name)
    assert (again.fingerprint(), again.units, notes) == (beads.fingerprint(), "real", [])
    assert energy(again) == energy(beads)


def test_stored_beads_are_described_and_load_in_any_configuration(beads, tmp_path):
    crushed = beads.moved(beads.positions / 3, beads.box / 3)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("network")
        store_system(group, crushed)
        assert all(group[name].attrs["description"] for name in beads.arrays())
        assert group["bond/fene/coefficients"].attrs["description"].endswith("epsilon, sigma")
        group["ground/xy/nonaffine"] = group["G_eq"] = 15.0
        assert load_system(group, "").fingerprint() == crushed.fingerprint()
    with pytest.raises(InputError, match=r"a\.h5: the pair cut-off"):
        read_network(tmp_path / "a.h5")


def test_beads_that_are_only_springs_open_as_a_network(beads, tmp_path):
    springs = replace(beads, bonds=beads.bonds[:1], angles=(), pairs=None)
    write_network(springs, tmp_path / "a.npz")
    network, _ = read_network(tmp_path / "a.npz")
    assert isinstance(network, Network) and energy(network) == energy(springs)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("positions", lambda old: old[:, :1], "positions must have shape"),
        ("box", lambda old: 0 * old, "no volume"),
        ("masses", lambda old: -old, "must be positive"),
        ("ids", lambda old: old // 4, "must all differ"),
        ("units", lambda old: "si", "units must be one of"),
        ("bond/fene/nodes", lambda old: old + 1, "whole numbers from 0 to 124"),
        ("bond/fene/nodes", lambda old: old - 1, "whole numbers from 0 to 124"),
        ("bond/fene/nodes", lambda old: old // 200, "to itself"),
        ("bond/fene/images", lambda old: old[1:], r"shape \(100, 1, 3\)"),
        ("bond/fene/images", None, "is missing"),
        ("bond/fene/coefficients", lambda old: -old, "R0 must be positive"),
        ("bond/quartic/nodes", lambda old: 0, "style 'quartic' is none of"),
        ("bond/fene/node", lambda old: 0, "is unknown"),
        ("angle/cosine-squared/coefficients", lambda old: old * np.inf, "finite"),
        ("angle/cosine-squared/nodes", lambda old: old.astype(str), "finite numbers"),
        ("pair/lj-cut/types", lambda old: old + 1, "from 0 to 2"),
        ("pair/lj-cut/coefficients", lambda old: old[:2], "the same for types"),
        ("pair/lj-cut/coefficients", lambda old: 0 * old, "must give a force"),
        ("pair/lj-cut/special_bonds", lambda old: old + 1, "between 0 and 1"),
        ("pair/lj-cut/topology", lambda old: old + 0.5, "whole numbers"),
        ("pair/morse/shift", lambda old: 0, "only one pair style"),
    ],
)
def test_damaged_beads(beads, tmp_path, name, change, message):
    values = dict(beads.arrays())
    old = values.pop(name, None)
    np.savez(tmp_path / "a.npz", **values, **({name: change(old)} if change else {}))
    with pytest.raises(InputError, match=f"a.npz: .*{message}"):
        read_network(tmp_path / "a.npz")
