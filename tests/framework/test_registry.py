from importlib import metadata

import pytest

import dspkit

PLUGIN = """
import dspkit

class Mine(dspkit.Preconditioner):
    "No preconditioning [red]at all."
    name = "{name}"
    parameters = (dspkit.Parameter("scale", "a factor", 2.0),)

    def setup(self, scale):
        self.scale = scale

    def apply(self, r):
        return self.scale * r

@dspkit.hookimpl
def {hook}():
    return [Mine]
"""


def test_a_strangers_plugin_is_listed_and_solves(install, cli):
    install(PLUGIN.format(name="mine", hook="dspkit_preconditioners"))
    (entry,) = (e for e in cli("plugins --json").json["preconditioners"] if e["name"] == "mine")
    assert entry["package"] == "stranger"
    assert entry["parameters"] == [{"name": "scale", "help": "a factor", "default": 2.0}]
    assert "No preconditioning [red]at all." in cli("plugins").out
    assert cli("solve lc:size=25 --prec mine --json").json["error"] < 1e-8


def test_two_plugins_with_one_name_is_an_error(install, cli):
    install(PLUGIN.format(name="bpt", hook="dspkit_preconditioners"))
    for command in "solve lc:size=25 --prec bpt", "plugins":
        run = cli(command)
        assert run.status == 2
        assert "'bpt'" in run.err and "stranger" in run.err and "dspkit_preconditioners" in run.err


@pytest.mark.parametrize(
    "code",
    [
        "print('noise'); import no_such_module",
        "import sys; sys.exit(3)",
        "def broken(:",
        PLUGIN.format(name="mine", hook="dspkit_preconditoners"),
        PLUGIN.format(name="mine", hook="dspkit_preconditioners").replace("[Mine]", "[1]"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(install, cli, code):
    install(code)
    run = cli("solve lc:size=25 --prec bpt --json")
    assert (run.status, run.json["converged"]) == (0, True)
    assert run.err.count("The plugin stranger failed to load") == 1


def test_a_class_registers_from_a_script_again_and_again(fresh_registry):
    problem = dspkit.load("lc:size=25")
    for _ in range(2):
        namespace = {"__name__": "script"}
        exec(PLUGIN.format(name="mine", hook="unused"), namespace)
        dspkit.register(namespace["Mine"])
        assert dspkit.solve(problem.system, problem.rhs, prec="mine").preconditioner == "mine"


def test_an_install_without_the_cores_entry_point_says_what_to_do(cli, fresh_registry, monkeypatch):
    others = [p for p in metadata.entry_points(group="dspkit") if p.module != "dspkit.builtin"]
    monkeypatch.setattr(metadata, "entry_points", lambda group: others)
    run = cli("solve lc:size=25")
    assert (run.status, "pip install" in run.err) == (1, True)
