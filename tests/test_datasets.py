"""Each dataset has one record, from which its names, axis and unit follow."""

import re

import numpy as np
import pytest

from mpi_shear import Point
from mpi_shear.datasets import PAIRS, own_name, record_of, records, shear_name
from mpi_shear.reduction.estimates import in_own_names
from tests.support.paths import ROOT


def test_a_dataset_without_a_record_is_an_error():
    point = Point({"G_eq": np.array(1.0), "novelty": np.array(1.0)}, {"deformation": "shear"})
    with pytest.raises(LookupError, match="novelty has no record"):
        in_own_names(point)


def test_bulk_names_and_words_are_those_of_shear_with_k_for_g():
    for name in records():
        expected = "K" + name[1:] if name.startswith("G") else name
        assert own_name(f"{name}_err", "volume") == f"{expected}_err"
        assert shear_name(expected) == name
        bulk = record_of(expected, "volume")
        assert not re.search(
            r"\bG(?!_valid_until|_within_time)|[Ss]hear", bulk.description + bulk.label
        )


def test_every_axis_is_a_dataset_and_every_dataset_is_in_the_manual():
    manual = (ROOT / "docs" / "results.md").read_text()
    for name, record in records().items():
        assert record.axis is None or record.axis in records()
        general = re.sub("|".join(PAIRS), "a_b", name)
        assert f"`{name}`" in manual or f"`{general}`" in manual, name
