"""One run of a comparison, as tables and plots show it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Row:
    """One run. `settings` holds what sets it apart, and `message` says why it failed, if it did."""

    source: str
    size: int
    preconditioner: str
    settings: dict[str, Any]
    converged: bool = False
    message: str = ""
    iterations: int | None = None
    seconds: dict[str, float] | None = None
    residual: float | None = None
    error: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    history: list[float] = field(default_factory=list, repr=False)

    @property
    def label(self) -> str:
        return " ".join([self.preconditioner, *(f"{k}={v}" for k, v in self.settings.items())])
