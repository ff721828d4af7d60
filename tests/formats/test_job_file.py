import gzip
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpi_shear import InputError
from mpi_shear.formats.job_file import TEMPLATE, read_job
from mpi_shear.job import job_keys

TEXT = TEMPLATE.read_text() + "# à la carte\n"


def read(folder, text, *overrides):
    path = folder / "job.toml"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return read_job(path, overrides)


@pytest.mark.parametrize(
    "saved",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(TEXT.replace("\n", ending) for ending in ("\r\n", "\r", "  \n\n\t")),
        TEXT.upper(),
        gzip.compress(TEXT.encode()),
    ],
    ids=range(9),
)
def test_a_job_reads_the_same_however_it_was_saved(tmp_path, saved):
    assert read(tmp_path, saved) == read_job(TEMPLATE)


def test_the_keys_that_the_template_suggests_are_valid(tmp_path):
    job = read(tmp_path, re.sub(r"^# (\w+ = )", r"\1", TEXT, flags=re.MULTILINE))
    assert job.run.walltime == 12 * 3600 and job.run.omega == [1, 10]


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("duration = 0,5", "with a point"),
        ("duration = 1.0d2", "exponents with e"),
        ("duration = .5", "both sides of the point"),
        ("protocol = \u201ccreep\u201d", "plain quotes"),
        ("duration =\u00a05", "not ASCII"),
        ('file = "C:\\Users\\me"', "paths with /"),
        ("keep_series = True", "lower case"),
        ("protocol = creep", "in quotes"),
        ("my first job", "key = value"),
    ],
)
def test_a_syntax_error_names_the_line_and_the_fix(tmp_path, line, fix):
    with pytest.raises(InputError, match=rf"job\.toml.*line 2.*{fix}"):
        read(tmp_path, f"[run]\n{line}\nseed = 1\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" \n", "is empty"),
        ("[run]\nomega = [1.0,", "not valid TOML"),
        ("a = " + "[" * 5000, "deeply nested"),
        ("a = " + "9" * 5000, "too long"),
        ('[network]\nfile = "data\\new.data"', "paths with /"),
        ('[network]\nfile = "a\\u0000"', "give a file name"),
    ],
    ids=range(6),
)
def test_files_that_are_no_job(tmp_path, text, expected):
    with pytest.raises(InputError, match=rf"job\.toml.*{expected}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("run.replicas=1e3", 1000),
        (" Run.Protocol = creep", "creep"),
        ('run.protocol="creep"', "creep"),
        ("run.duration=.5", 0.5),
        ("run.duration=1d2", 100.0),
        ("run.omega=[.5, 2]", [0.5, 2.0]),
        ("run.keep_series=True", True),
        ("run.walltime=01:30:00", 5400),
        ("run.walltime=1:30:00", 5400),
        ("run.walltime=2-00:00:00", 172800),
    ],
)
def test_set_takes_values_as_a_shell_leaves_them(tmp_path, override, value):
    key = override.partition("=")[0].strip().lower().removeprefix("run.")
    assert getattr(read(tmp_path, TEXT, override).run, key) == value


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("run.replicas", "section.key=value"),
        ("run.replicas=", "section.key=value"),
        ("replicas=3", "run.replicas"),
        ("run.keep-series=true", "run.keep_series"),
        ("ensemble.lambda=0,5", r"a sweep goes in \[ \]"),
        ("run.seed=1\nreplicas=2", "whole number"),
    ],
)
def test_a_bad_set_is_explained(tmp_path, override, expected):
    with pytest.raises(InputError, match=f"(?s)--set.*{expected}"):
        read(tmp_path, TEXT, override)


def test_set_replaces_the_other_way_of_saying_it(tmp_path):
    ensemble = read(tmp_path, TEXT, "ensemble.g_ext=3").ensemble
    assert (ensemble.lambda_, ensemble.g_ext) == (None, [3])


def test_a_network_is_beside_the_job_unless_typed_in_the_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    folder = Path("jobs")
    folder.mkdir()
    for name in ("both", "jobs/both", "jobs/1024"):
        Path(name).touch()

    def found(*overrides):
        job = read(folder, '[network]\nfile = "both"', *overrides)
        return str(Path(job.network.file).relative_to(tmp_path.resolve()))

    assert found() == "jobs/both"
    assert found("network.file=both") == "both"
    assert found("network.file=1024") == "jobs/1024"
    assert found("network.file=~/net") == "home/net"


@settings(max_examples=300)
@given(st.sampled_from(job_keys()), st.text("019.-+e[]{},=\"' ~:\\\n\0tTinfa", max_size=8))
def test_no_set_raises_anything_but_an_input_error(key, text):
    try:
        read_job(TEMPLATE, [f"{key}={text}"])
    except InputError as error:
        assert "--set" in str(error)


def test_an_override_sets_one_entry_of_a_table(tmp_path):
    text = (
        "[network]\nvariables = { T = 1, t = 2 }\n[run]\ntarget_error = { G_eq = 0.1, mu_A = 0.2 }"
    )
    entries = "network.variables.T=300", "NETWORK.variables.Run=007", "run.target_error.g_eq=.02"
    job = read(tmp_path, text, *entries)
    assert job.network.variables == {"T": "300", "t": 2, "Run": "007"}
    assert job.run.target_error == {"G_eq": 0.02, "mu_A": 0.2}
    assert read(tmp_path, "", "run.target_error.viscosity=0.02").run.target_error == {
        "viscosity": 0.02
    }
    with pytest.raises(InputError, match=r"write run\.seed=value"):
        read(tmp_path, "", "run.seed.first=1")
