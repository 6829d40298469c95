"""The steps spent on one right-hand side, over all methods, and the limits on them."""

from __future__ import annotations

from collections.abc import Callable

from .patience import Patience

Callback = Callable[[int, float], object]


class Progress:
    """`history` holds RES at step 0, 1, …, and `callback(step, RES)` is told of each step."""

    def __init__(self, maxiter: int, callback: Callback | None) -> None:
        self._maxiter, self._callback = maxiter, callback
        self.history: list[float] = []
        self._patience: Patience | None = None
        self._first = 0  # the step at which the present method began
        self._gave_up = False

    @property
    def steps(self) -> int:
        """The steps of the present method."""
        return len(self.history) - 1 - self._first

    @property
    def steps_left(self) -> int:
        return self._maxiter - max(len(self.history) - 1, 0)

    @property
    def is_spent(self) -> bool:
        return self._gave_up or self.steps_left <= 0

    def replay(self, history: list[float]) -> None:
        """Record steps that were taken elsewhere."""
        self.history = history[:1]
        for residual in history[1:]:
            self.add(residual)

    def begin(self, residual: float, patience: Patience | None) -> None:
        """A method starts from an iterate with this RES."""
        self.history = self.history or [residual]
        self._patience, self._first, self._gave_up = patience, len(self.history) - 1, False

    def add(self, residual: float) -> None:
        self.history.append(residual)
        if self._callback is not None:
            self._callback(len(self.history) - 1, residual)
        if self._patience is not None and self._patience.is_spent(self.history[self._first :]):
            self._gave_up = True
