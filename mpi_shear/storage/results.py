"""The layout of a result file. docs/results.md describes it."""

import json
from pathlib import Path
from typing import Any

import h5py

from mpi_shear.datasets import record_of
from mpi_shear.errors import InputError
from mpi_shear.protocols import stored_point
from mpi_shear.resolved import read_settings
from mpi_shear.result import UNFINISHED, Point, Result
from mpi_shear.statistics.accumulators import Rows, Shapes, dtype_of
from mpi_shear.storage.hdf5 import (
    read_attributes,
    read_datasets,
    reading,
    write_attributes,
    write_dataset,
)
from mpi_shear.storage.references import with_states, write_states
from mpi_shear.storage.streams import patiently
from mpi_shear.study import Study


def write_result(
    file: h5py.Group, study: Study | None, result: Result, provenance: dict[str, Any]
) -> None:
    """Everything but the replicas' rows. An average over specimens has no `study`."""
    write_attributes(
        file,
        {
            "source": result.source,
            "complete": result.complete,
            "job": result.job,
            "provenance": json.dumps(provenance),
            "notes": result.notes,
            "warnings": result.warnings,
            "modulus_unit": result.modulus_unit,
            "time_unit": result.time_unit,
            "samples": result.samples,
        },
    )
    if study and study.system:
        write_states(file, study, result.network)
    for index, point in enumerate(result.points):
        group = file.require_group(f"points/{index}")
        write_attributes(
            group, {**point.attributes, "warnings": point.warnings, "notes": point.notes}
        )
        for name, values in point.items():
            record = record_of(name, point.attributes.get("deformation", "shear"))
            write_dataset(group, name, values, record.description)
        for name, values in point.by_sample.items():
            about = f"`{name}` of each sample, along the first axis"
            write_dataset(group, f"by_sample/{name}", values, about)


def create_rows(
    file: h5py.File, point: int, count: int, shapes: Shapes, descriptions: dict[str, str]
) -> h5py.Group:
    """Empty datasets for `count` rows. Their space is set aside now, as parallel writing needs."""
    group = file.create_group(f"points/{point}/replicas")
    for name, shape in shapes.items():
        options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = group.create_dataset(name, (count, *shape), dtype_of(name), dcpl=options)
        dataset.attrs["description"] = descriptions[name]
    return group


def rows_group(file: h5py.File, point: int) -> h5py.Group | None:
    return file.get(f"points/{point}/replicas")


def read_rows(group: h5py.Group, rows: slice) -> Rows:
    return {name: dataset[rows] for name, dataset in group.items() if name != "series"}


@patiently
def read_result(path: Path) -> Result:
    with reading(path) as file:
        return result_in(file, path)


def result_in(file: h5py.Group, path: Path) -> Result:
    """What `write_result` wrote into a file, or into one of its groups."""
    header = _header(file, path)
    points = []
    for group in _point_groups(file):
        attributes = read_attributes(group)
        warnings, notes = attributes.pop("warnings", ()), attributes.pop("notes", ())
        by_sample = read_datasets(group["by_sample"]) if "by_sample" in group else {}
        points.append(Point(read_datasets(group), attributes, warnings, notes, by_sample))
    network = read_attributes(file["network"]) if "network" in file else {}
    network.pop("fingerprint", None)
    return Result(
        source=header["source"],
        complete=header["complete"],
        job=header["job"],
        network=network,
        points=tuple(points),
        warnings=header.get("warnings", ()),
        notes=header.get("notes", ()),
        modulus_unit=header["modulus_unit"],
        time_unit=header["time_unit"],
        samples=header.get("samples", ()),
    )


@patiently
def read_study(path: Path) -> Study:
    with reading(path) as file:
        header = _header(file, path)
        # An average stores only the keys that its specimens share, so the first stands for them.
        study = Study(
            settings=read_settings(file.get("samples/0", file).attrs["job"], path),
            points=tuple(stored_point(read_attributes(g)) for g in _point_groups(file)),
            notes=header.get("notes", ()),
            warnings=tuple(text for text in header.get("warnings", ()) if text != UNFINISHED),
            modulus_unit=header["modulus_unit"],
            time_unit=header["time_unit"],
        )
        return with_states(file, study, str(path)) if "network" in file else study


def _header(file: h5py.Group, path: Path) -> dict[str, Any]:
    if "points" not in file and "network" in file:
        raise InputError(f"{path} holds a network but no results: see `mpi-shear network info`")
    return read_attributes(file)


def _point_groups(file: h5py.Group) -> list[h5py.Group]:
    return [file[f"points/{index}"] for index in range(len(file["points"]))]
