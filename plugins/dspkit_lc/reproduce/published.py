"""The figures printed by Makhdomi, Salkuyeh and Ahmadnasab. The credit for them is theirs."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

CREDIT = (
    "Makhdomi, Salkuyeh and Ahmadnasab, “A block preconditioner with two parameters for double "
    "saddle point systems in liquid crystal director modeling”"
)
# Table 1: the extreme eigenvalues of A − CᵀD⁻¹C by size, cut off after three digits.
EXTREMES = {
    635: (6.44e-2, 5.11e2),
    1275: (3.21e-2, 1.02e3),
    2555: (1.60e-2, 2.04e3),
    5115: (8.04e-3, 4.09e3),
    10235: (4.02e-3, 8.19e3),
}
# Figure 1: its parameters, and λ_min(A)²/4 by size.
THEOREM3_PARAMETERS = {"alpha": 1.4862e-3, "beta": 1.4862e4}
THEOREM3_LIMITS = {2555: 9.2896e-5, 5115: 2.3224e-5}
# Figures 2 and 4.
SPECTRUM_SIZE = 2555
# Figure 3: BPT's steps at α̂ = k α_c/2 for k = 1, …, 8, by size.
STEPS_AGAINST_ALPHA = {20475: [2] * 8, 163835: [2] * 8}


def timing_rows() -> list[dict[str, Any]]:
    """Tables 2 to 4."""
    with open(Path(__file__).with_name("published.csv"), newline="") as file:
        return [
            {
                "table": int(row["table"]),
                "state": row["state"],
                "size": int(row["size"]),
                "method": row["method"],
                "theta": float(row["theta"]) if row["theta"] else None,
                "published": {
                    "iterations": int(row["iterations"]),
                    **{key: float(row[key]) for key in ("seconds", "res", "err")},
                },
            }
            for row in csv.DictReader(file)
        ]
