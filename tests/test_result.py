import itertools

import numpy as np
import pytest

from dspkit import Reason, Result
from dspkit.result import Seconds, merge

FIGURES = "iterations", "residual", "error_estimate", "backward_error", "error"
FIGURES += ("componentwise_backward_error",)


def column(reason, size, **changes):
    fields = dict.fromkeys(FIGURES, size) | dict.fromkeys(["preconditioner", "choice", "krylov"])
    fields |= {"history": [], "blocks": (1, 0, 0), "parameters": {}, "inner": {}, "notes": []}
    fields |= {"x": np.array([size]), "seconds": Seconds(setup=size, solve=size)}
    return Result(converged=reason.converged, reason=reason, message=f"{size}", **fields | changes)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_merged_columns_give_the_worst_of_each_figure(order):
    made = (
        column(Reason.TOLERANCE, 7),
        column(Reason.STAGNATED, 1),
        column(Reason.ROUNDING_FLOOR, 2),
    )
    columns = [made[k] for k in order]
    whole = merge(columns)
    place = 1 + [each.reason for each in whole.columns].index(Reason.STAGNATED)
    assert (whole.converged, whole.reason) == (False, Reason.STAGNATED)
    assert whole.message == f"1 That is column {place} of d."
    assert [getattr(whole, name) for name in FIGURES] == [7] * 6
    assert whole.x.tolist() == [[each.residual for each in columns]]
    assert whole.columns == columns
    assert whole.seconds == {"setup": columns[-1].residual, "solve": 10}


def test_the_column_with_the_fewest_digits_speaks_for_all():
    floors = [column(Reason.ROUNDING_FLOOR, size, iterations=0) for size in (1e-9, 1e-3, 1e-6)]
    assert merge([column(Reason.TOLERANCE, 0.1), *floors]).message == "0.001"


def test_what_a_later_column_learnt_is_kept():
    first = column(Reason.TOLERANCE, 9, notes=["a", "b"], error=None)
    last = column(Reason.TOLERANCE, 1, notes=["a", "c"], unique=False, error=None)
    whole = merge([first, first, last])
    assert (whole.unique, whole.notes, whole.error) == (False, ["a", "b", "c"], None)
