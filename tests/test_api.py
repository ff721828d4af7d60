"""The public API is a promise: a change here breaks users' scripts."""

import dataclasses
import inspect
import subprocess
import sys

import numpy as np
import pytest

import mpi_shear
from tests.support.in_process import succeed
from tests.support.paths import NETWORKS
from tests.support.runs import assert_identical, write_job

SIGNATURES = {
    "ground_state": "(network, *, plane='xy')",
    "load": "(path)",
    "merge": "(results, output, *, samples=False, overwrite=False)",
    "plot": "(axes, result, quantity=None, *, points=None)",
    "read_network": "(path, *, dimension=None, drop_terms=False, bond_coeffs=None, "
    "force_field=None)",
    "run": "(job, output, *, network=None, communicator=None, resume=False, overwrite=False, "
    "progress=False)",
    "stress_strain": "(ground, strains)",
    "theory": "(job, *, network=None)",
}
FIELDS = {
    "GroundState": "network plane energy pressure tau_0 mu_A G_eq omega_max gamma_0 tau_A rigid "
    "nonaffine notes",
    "Network": "positions box springs stiffness rest_length masses images",
    "Point": "attributes warnings notes",
    "Result": "source complete job network points warnings notes modulus_unit time_unit",
}
JOB = {"run": {"replicas": 8, "duration": 40.0}}


def bare_signature(function):
    signature = inspect.signature(function)
    assert all(p.annotation is not p.empty for p in signature.parameters.values())
    assert function.__doc__
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature(parameters))


def test_the_names_and_signatures_stay():
    names = {*SIGNATURES, *FIELDS, "InputError", "RunError", "__version__"}
    assert set(mpi_shear.__all__) == set(dir(mpi_shear)) == names
    assert {name: bare_signature(getattr(mpi_shear, name)) for name in SIGNATURES} == SIGNATURES
    assert bare_signature(mpi_shear.Network.from_arrays) == (
        "(*, positions, box, springs, stiffness, rest_length, masses=1.0, images=None, units='lj')"
    )
    for name, fields in FIELDS.items():
        assert set(fields.split()) <= {f.name for f in dataclasses.fields(getattr(mpi_shear, name))}
    assert not hasattr(mpi_shear, "simulate")


def test_importing_loads_nothing_heavy():
    code = "import sys, mpi_shear; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "h5py", "mpi4py", "matplotlib"} & set(loaded)


def test_tables_files_networks_and_the_command_give_one_result(tmp_path, capsys):
    result = mpi_shear.run(JOB, tmp_path / "tables.h5")
    network = mpi_shear.read_network(str(NETWORKS["plj256.data"]))
    mpi_shear.run(str(write_job(tmp_path, **JOB)), str(tmp_path / "file.h5"), network=network)
    assert capsys.readouterr() == ("", "")
    succeed("run", tmp_path / "job.toml", "-o", tmp_path / "command.h5")
    assert_identical(tmp_path / "tables.h5", tmp_path / "file.h5")
    assert_identical(tmp_path / "tables.h5", tmp_path / "command.h5")
    loaded = mpi_shear.load(tmp_path / "tables.h5")
    np.testing.assert_array_equal(loaded.points[0]["G"], result.points[0]["G"])
    np.testing.assert_array_equal(mpi_shear.theory(JOB).points[0]["time"], result.points[0]["time"])
    assert loaded.complete and "J" not in loaded.points[0]
    with pytest.raises(mpi_shear.InputError, match="exists"):
        mpi_shear.run(JOB, tmp_path / "tables.h5")


def test_warnings_point_at_the_caller(tmp_path):
    with pytest.warns(UserWarning, match="too short") as caught:
        mpi_shear.run({"run": {"replicas": 8, "duration": 1.0}}, tmp_path / "out.h5")
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bond_types_may_be_numbers():
    network = mpi_shear.read_network(NETWORKS["plj256.data"], bond_coeffs={1: (7.0, 1.5)})
    assert ((network.stiffness == 14) & (network.rest_length == 1.5)).sum() == 1


def test_mistaken_arguments_are_input_errors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = NETWORKS["plj256.data"]
    network = mpi_shear.read_network(path)
    for call, expected in (
        (lambda: mpi_shear.run(JOB, "out.h5", network=path), "use read_network"),
        (lambda: mpi_shear.theory({"network": {"file": path}}, network=network), "as well"),
        (lambda: mpi_shear.run(JOB, "."), "is a folder"),
        (lambda: mpi_shear.load(""), "is a folder"),
        (lambda: mpi_shear.theory("absent.toml"), "no such file"),
    ):
        with pytest.raises(mpi_shear.InputError, match=expected):
            call()
    assert not list(tmp_path.iterdir())
