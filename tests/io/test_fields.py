import io
from functools import partial

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import dspkit
from dspkit.io.formats.clean_text import SPARSE_ARRAYS
from dspkit.toolkit import write_problem
from helpers import distance

K = dspkit.load("kronecker:cells=19").system.to_matrix()
SIZE = K.shape[0]
# No rule would find these: the two halves of the velocity are the first field and the third.
LABELS = np.repeat([0, 2, 1, 1], SIZE // 4)


@pytest.mark.parametrize("ending", ["mtx", "mtx.gz", "npz", "mat", "petsc"])
@pytest.mark.parametrize("fields", [LABELS, (700, 400, 344)], ids=["labels", "sizes"])
def test_a_saved_system_keeps_its_fields(tmp_path, ending, fields):
    system, path = dspkit.System.from_matrix(K, fields=fields), tmp_path / f"k.{ending}"
    write_problem(path, dspkit.Problem(system, np.arange(SIZE, dtype=float)))
    problem = dspkit.load(path)
    assert np.array_equal(problem.system.given_fields, system.given_fields)
    assert "mtx" in ending or problem.rhs.tolist() == list(range(SIZE))
    assert "dspkit_fields" not in str(problem.notes)
    others = {"mtx": partial(scipy.io.mmread, **SPARSE_ARRAYS), "npz": sp.load_npz}
    for read in dspkit.read_matrix, others.get(ending, dspkit.read_matrix):
        assert abs(read(path) - K).max() == 0
    assert dspkit.load(path, fields=(722, 722)).system.fields == (722, 722)


def test_a_zero_d_is_saved_as_a_field_of_its_own(tmp_path):
    system = dspkit.System(np.eye(4), [[1, 1, 0, 0]], [[0, 0, 1, 1]])
    write_problem(tmp_path / "k.mtx", dspkit.Problem.with_ones(system))
    assert dspkit.load(tmp_path / "k.mtx").system.fields == (4, 1, 1)


def test_a_record_that_no_longer_fits_is_set_aside(tmp_path):
    np.savez(tmp_path / "k.npz", K=np.eye(5), dspkit_fields=[0, 0, 1, 1])
    problem = dspkit.load(tmp_path / "k.npz")
    assert problem.system.given_fields is None and "is not used" in problem.notes[0]


def as_npy(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


NAMES = np.array(["u", "p", "v"])[LABELS]
FILES = {
    "a column": "\n".join(map(str, LABELS)).encode(),
    "from 1, as reals": "\r\n".join(f"{k + 1:.3e}" for k in LABELS).encode("utf-16"),
    "a row": ",".join(map(str, LABELS)).encode(),
    "titled": "\n".join(["field", *map(str, LABELS)]).encode("utf-8-sig"),
    "NumPy": as_npy(LABELS),
}


@pytest.mark.parametrize("spelling", FILES)
def test_a_file_of_labels(cli, tmp_path, spelling):
    sp.save_npz("k.npz", K)
    (tmp_path / "labels").write_bytes(FILES[spelling])
    found = cli("inspect k.npz --fields labels --json").json
    assert (found["fields"], found["form"]) == ([361, 722, 361], "tridiagonal")


def test_names_are_numbered_as_they_first_appear(tmp_path):
    (tmp_path / "names.csv").write_text("field\n" + "\n".join(f'"{name}"' for name in NAMES))
    assert dspkit.load("kronecker:cells=19", fields=tmp_path / "names.csv").system.fields == (
        361,
        361,
        722,
    )


def test_every_command_takes_fields(cli, tmp_path):
    cli("generate kronecker:cells=4 --out k.mtx")
    (tmp_path / "in").mkdir()
    (tmp_path / "in/sizes.txt").write_text("32 16 16")
    (tmp_path / "in/a.toml").write_text('source = "../k.mtx"\nfields = "sizes.txt"')
    (tmp_path / "in/b.toml").write_text('source = "../k.mtx"\nfields = [32, 16, 16]')
    for source in "k.mtx --fields 32,16,16", "--config in/a.toml", "--config in/b.toml":
        assert cli("solve", source, "--prec apss --out x.npy").status == 0
        assert distance(np.load("x.npy"), np.ones(64)) < 1e-9
    for line in "compare k.mtx", "spectrum k.mtx --prec apss", "generate k.mtx --out k.npz":
        assert cli(line, "--fields 48,16").status == 0
    assert cli("inspect k.npz --plot k.svg --json").json["fields"] == [48, 16]
    assert "fields of 48, 16" in (tmp_path / "k.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fields 32,16,15", "add up to 63"),
        ("--fields 63", "add up to 63"),
        ("--fields none.txt", "none.txt: no such file"),
        ("--fields short.txt", "short.txt: The fields"),
        ("--fields 32,32 --blocks 48,16,0", "not both"),
        ("--fields short.txt --out short.txt", "also an input"),
    ],
)
def test_fields_that_do_not_fit_end_with_status_2(cli, flags, message):
    np.savetxt("short.txt", [0, 1, 0, 1, 2])
    run = cli("solve kronecker:cells=4", flags)
    assert (run.status, message in run.err) == (2, True), run.err
