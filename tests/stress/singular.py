"""Singular systems in awkward units: solved and called not unique if consistent, else refused."""

import numpy as np

import dspkit
from dspkit.testing import random_system
from helpers import dense
from stress import awkward


def singular_case(random):
    """Return a case, the field of its null space, and a basis of that."""
    kind = random.choice(["enclosed", "enclosed, with wind", "repeated rows", "floating"])
    system = random_system(seed=int(random.integers(10**6)))
    if kind.startswith("enclosed"):
        system = awkward.flow(int(random.integers(3, 6)), enclosed=True)
    K, (n, m, _), null = dense(system), system.blocks, np.zeros((system.size, 1))
    if kind == "floating":
        null[:n, 0] = random.standard_normal(n)
        away = np.eye(len(K)) - null @ null.T / (null.T @ null)
        K = away @ K @ away
        K[n:, n:] = dense(system)[n:, n:]
    elif kind == "repeated rows":
        K[n : n + 2] = [K[n + 2], 0.3 * K[n + 3] - 0.7 * K[n + 4]]
        K[:, n : n + 2] = K[n : n + 2].T
        null = np.zeros((len(K), 2))
        null[n : n + 5] = [[1, 0], [0, 1], [-1, 0], [0, -0.3], [0, 0.7]]
    else:
        null[n : n + m] = 1
    if kind.endswith("wind"):
        K[:n, :n] += 5 * (np.eye(n, k=1) - np.eye(n, k=-1))
    u = random.standard_normal((len(K), 1))
    case = awkward.Case(K, system.blocks, u, [kind], arrow=not kind.endswith("wind"))
    return case, "first" if kind == "floating" else "second", np.linalg.qr(null)[0]


def faults(seed, krylov="fgmres"):
    """The solve sees the system in other units, and is judged in the natural ones."""
    random = np.random.default_rng(seed)
    case, field, null = singular_case(random)
    K, u = case.K.copy(), case.u[:, 0]
    mismatch = random.choice([0, 0, 10 ** random.uniform(-6, 0)])
    d = K @ u + mismatch * np.linalg.norm(K @ u) * null[:, 0]
    if case.troubles[0] != "floating" and random.random() < 0.4:
        row, penalty = random.integers(case.sizes[0]), 10 ** random.uniform(8, 30)
        K[row, row] += penalty
        d[row] += penalty * u[row]
    exponents = random.choice([0, 3, 12]) * random.uniform(-1, 1, (2, len(K)))
    rows, columns = 10 ** (exponents if random.random() < 0.3 else exponents[:, case.fields])
    if random.random() < 0.7:
        rows = columns
    case.K, case.arrow = rows[:, None] * K * columns, case.arrow and rows is columns
    system, order = awkward.as_system(case, random)
    prec = random.choice(["auto", "auto", "lu", "ldl", "bpt", "but"]) if case.arrow else "auto"
    sturdy = prec in ("auto", "lu") and krylov == "fgmres"
    try:
        options = {"krylov": krylov, "check": False, "maxiter": 300}
        result = dspkit.solve(system, (rows * d)[order], prec, **options)
    except dspkit.NotApplicable:
        return []
    except dspkit.SetupFailed as failure:
        return [f"refused ({case.troubles[0]}, {prec}): {failure}"] * (sturdy and not mismatch)
    error = columns * result.x[np.argsort(order)] - u
    error = np.linalg.norm(error - null @ (null.T @ error)) / np.linalg.norm(u)
    found = {
        "inconsistent and converged": mismatch and result.converged,
        "refused": not mismatch and sturdy and not result.converged,
        "wrong": result.converged and error > 1e-7,
        "called unique": result.unique or (result.converged and result.unique is None),
        "wrong field": result.converged and f"null space in the {field}" not in str(result.notes),
    }
    return [
        f"{k} ({case.troubles[0]}, {prec}, {mismatch:.0e}): {result.message}"
        for k in found
        if found[k]
    ]
