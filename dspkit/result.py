"""What a solve returns."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray


class Reason(str, enum.Enum):
    """Why a solve ended. The first two count as converged."""

    TOLERANCE = "tolerance"
    ROUNDING_FLOOR = "rounding_floor"
    MAX_ITERATIONS = "max_iterations"
    STAGNATED = "stagnated"
    DIVERGED = "diverged"
    BREAKDOWN = "breakdown"
    NOT_FINITE = "not_finite"
    SINGULAR = "singular"

    @property
    def converged(self) -> bool:
        return self in (Reason.TOLERANCE, Reason.ROUNDING_FLOOR)

    def __str__(self) -> str:
        return self.value

    def sentence(self, steps: int) -> str:
        return ENDINGS[self].format(steps=f"{steps} step{'s' * (steps != 1)}")


ENDINGS = {
    Reason.TOLERANCE: "Converged in {steps}.",
    Reason.ROUNDING_FLOOR: "Converged in {steps}, as far as rounding allows.",
    Reason.MAX_ITERATIONS: "Not converged: the limit of {steps} was reached.",
    Reason.STAGNATED: "Not converged: the residual stopped falling after {steps}.",
    Reason.DIVERGED: "Not converged: the iteration diverged within {steps}.",
    Reason.BREAKDOWN: "Not converged: the Krylov method broke down after {steps}.",
    Reason.NOT_FINITE: "Not converged: NaN or infinity appeared after {steps}.",
    Reason.SINGULAR: "Not converged after {steps}: the system is singular to working precision.",
}


class Seconds(dict[str, float]):
    """Wall time, as `seconds.setup` or, like the JSON, as `seconds["setup"]`."""

    @property
    def setup(self) -> float:
        return self["setup"]

    @property
    def solve(self) -> float:
        return self["solve"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solution and the evidence for it. `docs/solving.md` defines each field.

    With several right-hand sides, the figures are the worst among `columns`.
    """

    x: NDArray[Any] = field(repr=False)
    converged: bool
    reason: Reason
    message: str
    iterations: int
    residual: float
    error_estimate: float
    backward_error: float
    componentwise_backward_error: float = math.nan
    unique: bool | None = None
    error: float | None
    history: list[float] = field(repr=False)
    blocks: tuple[int, int, int]
    preconditioner: str
    choice: str | None
    parameters: dict[str, Any]
    krylov: str
    inner: dict[str, str]
    approximations: dict[str, dict[str, Any]] | None = None
    seconds: Seconds
    notes: list[str]
    columns: list[Result] = field(default_factory=list, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return every field but `x`, ready for `json.dumps`."""
        return {f.name: jsonable(getattr(self, f.name)) for f in fields(self) if f.name != "x"}


def merge(columns: list[Result]) -> Result:
    """Join the results of several right-hand sides."""
    worst = max(columns, key=_badness)
    errors = [column.error for column in columns if column.error is not None]
    return replace(
        worst,
        x=np.column_stack([column.x for column in columns]),
        iterations=max(column.iterations for column in columns),
        residual=max(column.residual for column in columns),
        error_estimate=max(column.error_estimate for column in columns),
        backward_error=max(column.backward_error for column in columns),
        componentwise_backward_error=max(c.componentwise_backward_error for c in columns),
        unique=columns[-1].unique,
        error=max(errors, default=None),
        seconds=Seconds(
            setup=columns[-1].seconds.setup, solve=sum(column.seconds.solve for column in columns)
        ),
        notes=list(dict.fromkeys(note for column in columns for note in column.notes)),
        columns=columns,
    )


def _badness(column: Result) -> tuple[bool, float, int]:
    limited = column.error_estimate if column.reason is Reason.ROUNDING_FLOOR else -1.0
    return not column.converged, limited, column.iterations


def jsonable(value: Any) -> Any:
    """Convert to what strict JSON holds: NaN and infinity become null."""
    if isinstance(value, Result):
        return value.to_dict()
    if is_dataclass(value):
        return {f.name: jsonable(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if sp.issparse(value):
        return "{} × {} matrix".format(*np.shape(cast(Any, value)))
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
