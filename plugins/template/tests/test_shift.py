import pytest

import dspkit
from dspkit.testing import check_plugin
from dspkit_shift import Scale, Shift


@pytest.mark.parametrize("plugin", [Shift, Scale])
def test_keeps_the_contract(plugin):
    assert "general" in check_plugin(plugin)


def test_solves_the_papers_problem_by_name():
    problem = dspkit.load("lc:size=635")
    result = dspkit.solve(problem.system, problem.rhs, prec="shift", solution=problem.solution)
    assert result.iterations <= 10
    assert result.error < 1e-9
