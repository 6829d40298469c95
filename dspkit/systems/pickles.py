"""What a pickled `System` holds, in this release and in the earlier ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .arrow import Arrow
from .fields.search import find_fields
from .layout import consecutive
from .serial import SerialStorage, read_arrow

# Earlier releases stored the arrow's blocks, and kept these beside them.
FORMER_ATTRIBUTES = {
    *("A", "B", "C", "D", "K", "n", "m", "p", "blocks", "size", "layout", "given_fields"),
    *("nodal_basis", "_operators", "_transposes", "_given_rows", "_blocks_given"),
    *("_whole", "_grid", "_seen"),
}


def state_of(storage: Any) -> dict[str, Any]:
    """Leave out all that can be derived again."""
    parts = storage.layout, storage.labels, storage.stated, storage.null_vectors
    return {"stored": (tuple(storage.matrices), *parts)}


def storage_of(state: dict[str, Any]) -> SerialStorage:
    """Take the system out of `state`. What is left there is a subclass's own."""
    if "stored" not in state:
        return _migrated({name: state.pop(name) for name in FORMER_ATTRIBUTES & state.keys()})
    matrices, *parts = state.pop("stored")
    return SerialStorage(Arrow(*matrices) if len(matrices) > 1 else matrices, *parts)


def _migrated(old: dict[str, Any]) -> SerialStorage:
    K = old["K"] if old.get("_given_rows") else old.get("_whole")
    if K is None:
        return read_arrow(*(old[name] for name in "ABCD"))
    layout, labels = replace(old["layout"]), old.get("given_fields")
    if labels is None and old.get("_blocks_given", not old.get("_given_rows")):
        labels = consecutive(layout.labels())
    elif labels is None:
        labels = find_fields(layout.matrix_out(K), None, None)[1]
    return SerialStorage(
        (K,), layout, layout.unknowns_in(labels), old.get("given_fields") is not None
    )
