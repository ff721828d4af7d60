from dataclasses import replace

import pytest

from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.scripts import flow
from mpi_shear.scripts.allowed import spelled
from mpi_shear.scripts.build import require_safe

OUTPUTS = """\
log OUT/a
dump d all atom 1 OUT/b
dump_modify d sort id
restart 1 OUT/c
write_data OUT/kept
write_restart OUT/d
write_coeff OUT/e
write_dump all atom OUT/f.gz
write_dump all image OUT/g.ppm type type
pair_write 1 1 10 r 1 2 OUT/h LJ
print "text" file OUT/kept
print "text" append OUT/i
variable t equal temp
fix a all ave/time 1 1 1 v_t file OUT/j
fix p all print 1 "$t" append OUT/kept
shell touch OUT/k
shell rm OUT/kept
"""


def test_no_output_reaches_the_users_folder(built, tmp_path, monkeypatch):
    (tmp_path / "kept").write_text("mine")
    monkeypatch.chdir(tmp_path)
    folders = [".", tmp_path, "../" * 12 + str(tmp_path)]
    outputs = [OUTPUTS.replace("OUT", str(folder)) + "run 2\n" for folder in folders]
    result = built("LIQUID\n" + "".join(outputs) + "run 1")
    assert result.steps == 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.lmp", "kept"]
    assert (tmp_path / "kept").read_text() == "mine"
    assert any("log (" in note and "shell (" in note for note in result.notes)


@pytest.mark.parametrize(
    "spelling",
    [
        "variable c string shell\n$c touch MARK",
        "variable c string he\ns${c}ll touch MARK",
        '"shell" touch MARK',
        "she&\nll touch MARK",
        "if 1 then \"if '2 > 1' then 'shell touch MARK'\"",
        'run 2 every 1 "shell touch MARK"',
        'print "shell touch MARK" file more\ninclude more',
        'print "shell touch MARK" file more\nrun 1\njump more',
    ],
)
def test_a_shell_is_skipped_however_it_is_spelled(built, tmp_path, spelling):
    result = built(
        f"LIQUID\n{spelling}\n".replace("MARK", str(tmp_path / "mark")) + "run 1\n",
        runs=int("run" in spelling),
    )
    assert not (tmp_path / "mark").exists()
    assert any("skipped shell" in note for note in result.notes)


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("variable a index '$b'\nvariable b index shell\n$a touch MARK", "never carried out"),
        ("partition yes 1 shell touch MARK", "never carried out"),
        ("pair_style hybrid python 2.0", "runs another program"),
        ("kim init model real", "never carried out"),
        ("fix f all python/invoke 1 end_of_step f\nrun 1", "never carried out"),
        ("fix f all ttm 1 1 1 1 1 1 1 1 1 1 outfile 1 MARK\nrun 1", "never carried out"),
        ("variable p python f\nmass 1 $p", "illegal variable p"),
        ("read_dump in.lmp 0 x format molfile dcd .", "native or xyz"),
        ("create_atoms 1 mesh MARK", "may not name a file"),
    ],
)
def test_what_is_not_known_to_be_harmless_is_refused(built, tmp_path, lines, problem):
    with pytest.raises(InputError, match=rf"in.lmp, line 1\d.*{problem}"):
        built(f"LIQUID\n{lines}\nrun 1".replace("MARK", str(tmp_path / "mark")))
    assert not (tmp_path / "mark").exists()


def test_lammps_reads_a_spelled_word_as_it_is():
    instance = Instance()
    instance.run("variable x index wrong")
    words = ["$x", "a # b", "it's", 'say "${x}" now', "'a' \"$x\" b", "a&", "\u201d $x \u201d"]
    for number, word in enumerate(words):
        instance.run(spelled(Command("", ("variable", f"v{number}", "index", word, "next"))))
        assert instance.library.extract_variable(f"v{number}") == word.replace("\u201d", "?")


@pytest.mark.parametrize("loop", ["label top\njump SELF top", "include in.lmp"])
def test_an_endless_loop_ends(built, monkeypatch, loop):
    monkeypatch.setattr(flow, "MOST_JUMPS", 100)
    with pytest.raises(InputError, match="does not seem to end"):
        built(loop)


def test_an_edited_recipe_is_refused(built):
    recipe = built("LIQUID\n").system.recipe
    require_safe(recipe)
    commands = ["shell ls", "", "pair_style python 2", "pair_coeff * * /a", "pair_coeff * * $x"]
    commands += ["pair_coeff * * a.gz", "neighbor 1 bin\nshell ls", "write_data a", 'neighbor "1']
    edits = [{"commands": (line,)} for line in commands]
    edits += [{"fixes": ("fix a all print 1 a file b",)}, {"preamble": ("log a",)}]
    edits += [{"files": {name: b""}} for name in ("../a", "a.gz", "system.restart")]
    edits += [{"restart": recipe.restart.replace(b"lj/cut", b"python")}]
    for edit in edits:
        with pytest.raises(InputError, match="the stored system"):
            require_safe(replace(recipe, **edit))
