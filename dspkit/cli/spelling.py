"""Spell out the characters that a terminal's encoding lacks, such as cp1252's Greek."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

SPELLINGS = {
    "≤": "<=", "≥": ">=", "≈": "~", "−": "-", "–": "-", "×": "x", "·": "*", "…": "...", "±": "+-",
    "√": "sqrt", "ᵀ": "^T", "⁻": "^-", "²": "^2", "³": "^3", "‖": "|", "⊥": "_perp", "∥": "_par",
    "µ": "u", "°": " deg", "\u0302": "_hat",
}  # fmt: skip


def spell_out_unencodable() -> None:
    codecs.register_error("dspkit-spell", _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dspkit-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(character: str) -> str:
    if character in SPELLINGS:
        return SPELLINGS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK") and len(name.split()) == 4:
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.lower() if "SMALL" in name else letter.capitalize()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()
