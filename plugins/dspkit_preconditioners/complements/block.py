"""S ≈ the field's own block."""

from __future__ import annotations

from dspkit.toolkit import Approximation


class Block(Approximation):
    """The field's own block, where elimination adds nothing to it."""

    name = "block"
    rank = 10

    def reason(self) -> str | None:
        if self.S.terms:
            return None
        # A definite K bounds what is taken away, and subtracting an estimate could overshoot.
        how = "elimination only weakens it" if self.S.opposed else "nothing is eliminated into it"
        return f"it is {self.S.own.describe()}, and {how}"

    def setup(self) -> None:
        self.use(self.S.own)
