"""An attribute that grows with the input passes 64 kB, which HDF5's first layout cannot hold."""

from dataclasses import replace

import h5py

import mpi_shear
from mpi_shear.commands.merge import merge_files
from mpi_shear.reduction.gather import write_without_rows
from mpi_shear.storage.results import read_study
from tests.support.harness import small_job
from tests.support.runs import simulate

MANY = tuple(f"file-{index}.dat: used the column pxy" for index in range(20_000))


def test_every_attribute_may_be_large_and_stays_where_it_was(tmp_path):
    result = simulate(tmp_path, **small_job(lambdas=1.0))
    study, path = read_study(tmp_path / "out.h5"), tmp_path / "large.h5"
    job = study.toml + "".join(f"# {text}\n" for text in MANY)
    grounds = tuple(replace(ground, notes=MANY) for ground in study.unstrained)
    omega = tuple(map(float, range(len(MANY))))
    (point,) = result.points
    point = replace(
        point, attributes=point.attributes | {"omega": omega}, notes=MANY, warnings=MANY
    )
    write_without_rows(
        path,
        replace(study, unstrained=grounds),
        replace(result, job=job, points=(point,), notes=MANY, warnings=MANY),
    )

    found = mpi_shear.load(path)
    assert (found.job, found.notes, found.warnings) == (job, MANY, MANY)
    (point,) = found.points
    assert (point.attributes["omega"], point.notes, point.warnings) == (omega, MANY, MANY)
    with h5py.File(path) as file:
        for group in ("/", "points/0", "network/planes/xy"):
            assert tuple(file[group].attrs["notes"]) == MANY


def test_a_merge_keeps_the_notes_of_all_its_files(tmp_path):
    paths = [tmp_path / f"{seed}.h5" for seed in (0, 1)]
    for seed, path in enumerate(paths):
        simulate(tmp_path, name=path.name, **small_job(lambdas=1.0, seed=seed))
        with h5py.File(path, "r+") as file:
            file.attrs["notes"] = MANY[seed:6000:2]
    merge_files(paths, tmp_path / "all.h5")
    assert set(mpi_shear.load(tmp_path / "all.h5").notes) > set(MANY[:6000])
