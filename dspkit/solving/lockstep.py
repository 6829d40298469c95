"""Solve several columns in turns, so that one call applies P⁻¹ for all of them.

A factorisation is then read once for many vectors. Each column keeps its own iteration and verdict,
on a thread that only holds its place: one runs at a time, in a fixed order.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any

import numpy as np

from ..framework.interfaces import Solve
from ..linalg.arrays import Vector

_local = threading.local()


def in_use() -> Solve | None:
    """Return the shared way to apply P⁻¹, if this thread is a column's."""
    return getattr(_local, "apply", None)


class _Abandoned(BaseException):
    pass


class _Column:
    def __init__(self, task: Callable[[], Any]) -> None:
        self.value: Any = None
        self._task = task
        self._answers: SimpleQueue[Vector | None] = SimpleQueue()
        self._requests: SimpleQueue[Vector | BaseException | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def advance(self, answer: Vector | None) -> Vector | None:
        """Let it run up to its next vector for P⁻¹. Return None once it has finished."""
        if answer is None:
            self._thread.start()
        else:
            self._answers.put(answer)
        request = self._requests.get()
        if isinstance(request, BaseException):
            raise request
        return request

    def abandon(self) -> None:
        self._answers.put(None)

    def _apply(self, r: Vector) -> Vector:
        self._requests.put(r)
        if (answer := self._answers.get()) is None:
            raise _Abandoned
        return answer

    def _run(self) -> None:
        _local.apply = self._apply
        try:
            self.value = self._task()
        except BaseException as error:
            self._requests.put(error)
        else:
            self._requests.put(None)


def run_together(tasks: Sequence[Callable[[], Any]], apply_columns: Solve) -> list[Any]:
    """Return each task's value. They reach `apply_columns` through `in_use()`."""
    columns = [_Column(task) for task in tasks]
    answers: dict[_Column, Vector | None] = dict.fromkeys(columns)
    try:
        while True:
            asked = {column: column.advance(answer) for column, answer in answers.items()}
            waiting = {column: r for column, r in asked.items() if r is not None}
            if not waiting:
                return [column.value for column in columns]
            Z = apply_columns(np.array(list(waiting.values())).T)
            answers = dict(zip(waiting, np.ascontiguousarray(Z.T), strict=True))
    finally:
        for column in columns:
            column.abandon()
