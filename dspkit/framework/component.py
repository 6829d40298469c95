"""What all kinds of plugin share: a name, parameters, and promises about arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ..parameters import Parameter, resolve


class Component:
    """Anything that is registered by name. `dspkit plugins` shows its docstring's first line."""

    name: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]] = ()
    # It works on read-only arrays, so it gets views where others get copies. Not inherited.
    read_only: ClassVar[bool] = False
    # Its `apply` or `solve` also takes several vectors, as columns. Not inherited either.
    takes_columns: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for promise in "read_only", "takes_columns":
            setattr(cls, promise, vars(cls).get(promise, False))


class Configurable(Component):
    """A component that finds the values of its `parameters` in `parameter_values`."""

    parameter_values: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "parameters" in vars(cls):
            cls.parameter_values = resolve(cls.parameters, {}, "")
