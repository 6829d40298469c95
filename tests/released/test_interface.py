"""The first promise: a program written against a release keeps working."""

import importlib
import json
import subprocess
import sys

import pytest

from dspkit.testing import check_plugin
from released import surface


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def accepts_every_call(old, new):
    """Tell whether the arguments `new` take every call that `old` took, with the same defaults."""
    if not isinstance(old, list):
        return old is None or old == new
    old, new = ([line.split(" ", 2) for line in lines or ()] for lines in (old, new))
    was, now = ({name: (kind, default) for name, kind, default in ps} for ps in (old, new))
    before, after = ([p[0] for p in ps if "POSITIONAL" in p[1]] for ps in (old, new))
    # `**options` may become real keywords. The release's program passes each of those.
    named = [name for name, (kind, _) in was.items() if kind != "VAR_KEYWORD"]
    added = [now[name] for name in now.keys() - was.keys()]
    return (
        after[: len(before)] == before
        and all(name in now and was[name][1] in ("required", now[name][1]) for name in named)
        and all(default != "required" or kind.startswith("VAR") for kind, default in added)
    )


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["a POSITIONAL required", "b POSITIONAL 1", "c KEYWORD_ONLY None"], True),
        (["a POSITIONAL required", "b POSITIONAL 1", "c KEYWORD_ONLY required"], False),
        (["a POSITIONAL required", "b POSITIONAL 2"], False),
        (["a POSITIONAL required", "b KEYWORD_ONLY 1"], False),
        (["x POSITIONAL required", "b POSITIONAL 1"], False),
        (None, False),
    ],
)
def test_only_an_optional_argument_may_be_added(new, accepted):
    assert accepts_every_call(["a POSITIONAL required", "b POSITIONAL 1"], new) == accepted


@pytest.mark.parametrize("record", ["names", "petsc_names"])
def test_names_and_arguments(release, record):
    if record == "petsc_names":
        pytest.importorskip("petsc4py")
    now = surface.names(surface.MODULES if record == "names" else surface.PETSC_MODULES)
    old = recorded(release, record)
    assert old.keys() - now.keys() == set()
    assert [name for name in old if not accepts_every_call(old[name], now[name])] == []


@pytest.mark.parametrize("record", ["flags", "components"])
def test_flags_and_components_keep_their_names_and_defaults(release, record):
    old, now = recorded(release, record), getattr(surface, record)()
    assert {name: now.get(name, "missing") for name in old} == old


def test_json_keys(release):
    for line, keys in recorded(release, "json_keys").items():
        assert set(keys) - set(surface.keys_in(surface.output_of(line))) == set(), line


def test_the_program_runs(release, tmp_path):
    run = subprocess.run(
        [sys.executable, release / "program.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stderr) == (0, "")


@pytest.fixture
def plugin(release, install):
    install((release / "plugin.py").read_text(encoding="utf-8"))
    return importlib.import_module("stranger")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("solve their-chain:links=30 --prec their-plan", {"preconditioner": "their-lower"}),
        ("solve lc:size=155 --prec their-lower --param damping=0.5 --param multiple=1e3", {}),
        ("solve lc:size=155,rhs=random --prec tpbt --krylov their-gcr", {"krylov": "their-gcr"}),
        (
            "solve their-chain --prec lu --inner their-splu:NATURAL",
            {"inner": {"K": "splu by NATURAL"}},
        ),
        ("solve their-chain --backend their-backend", {"blocks": [12, 1, 2]}),
        ("their-command --prec their-lower --krylov their-gcr --inner their-splu", {}),
    ],
)
def test_the_plugins_solve(plugin, cli, line, expected):
    run = cli(line, "--json")
    assert (run.status, run.err) == (0, "")
    assert run.json["error"] < 1e-8
    assert {key: run.json[key] for key in expected} == expected


@pytest.mark.parametrize("name", ["Lower", "Plan", "Mean", "GCR", "Splu", "Chain"])
def test_the_plugins_pass_their_checks(plugin, name):
    assert check_plugin(getattr(plugin, name))


def test_the_plugins_serve_the_analyses(plugin, cli):
    (found,) = cli("spectrum their-chain --prec their-lower --json").json["spectra"]
    assert found["theory"]["largest"] >= 1
    assert cli("inspect their-chain --json").json["methods"]["their-plan"]["applies"]
