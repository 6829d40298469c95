import numpy as np
import pytest

from dspkit.framework.registry import registry
from dspkit.inner import cholmod
from dspkit.testing import check_plugin
from dspkit_lc.source import LiquidCrystal
from dspkit_preconditioners.arrow.bpt import BPT

KINDS = "preconditioner", "estimator", "Krylov method", "inner solver"
BUILT_IN = [entry.item for kind in KINDS for entry in registry().entries(kind)]


@pytest.mark.parametrize("plugin", BUILT_IN, ids=lambda plugin: plugin.__module__)
def test_every_built_in_passes(plugin):
    if plugin.name == "cholmod" and cholmod.library() is None:
        pytest.skip("scikit-sparse is not installed")
    params = {"trials": 3} if plugin.name == "tune" else None
    assert {"nodal B", "m = 0", "p = 0", "C = 0"} <= set(check_plugin(plugin, params))


def test_a_source_is_checked_too():
    assert check_plugin(LiquidCrystal, {"size": 55}) == ["solvable", "solution"]


def overwrites(self, r):
    z = BPT.apply(self, r)
    r[:] = 0
    return z


def reuses_a_buffer(self, r):
    self.buffer = getattr(self, "buffer", np.empty(len(r)))
    self.buffer[:] = BPT.apply(self, r)
    return self.buffer


def changes_the_system(self, r):
    self.system.A.data[0] += 1e-9
    return BPT.apply(self, r)


@pytest.mark.parametrize(
    ("apply", "fault"),
    [
        (lambda self, r: BPT.apply(self, r)[:-1], "shapes"),
        (lambda self, r: BPT.apply(self, r) + 0.1, "linearity"),
        (lambda self, r: 2 * BPT.apply(self, r), "declared matrix"),
        (lambda self, r: 0 * r, "convergence"),
        (lambda self, r: BPT.apply(self, r) * (self.system.m / self.system.m), "m = 0: it raised"),
        (overwrites, "apply changed its argument"),
        (reuses_a_buffer, "new vector"),
        (changes_the_system, "blocks were changed"),
    ],
)
def test_a_broken_plugin_is_caught(apply, fault):
    with pytest.raises(AssertionError, match=fault):
        check_plugin(type("Broken", (BPT,), {"apply": apply}))
