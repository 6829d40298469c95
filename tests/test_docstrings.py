"""Run the examples in the public names' docstrings."""

import doctest

import pytest

import dspkit
import dspkit_lc

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (dspkit, dspkit_lc)
    for name in module.__all__
    if name != "hookimpl"  # it is pluggy's
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch, fresh_registry):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs={}):
        runner.run(test)
    assert (runner.failures, runner.tries > 0) == (0, True)
