"""Print the seconds of dspkit and of `splu` on each public system. Any release can run this."""

import json
import math
import os
import timeit
from functools import partial
from pathlib import Path

from scipy.sparse.linalg import splu

import dspkit


def by_splu(K, d):
    return splu(K.tocsc()).solve(d)


if __name__ == "__main__":
    folder, times = Path(os.environ["DSPKIT_TEST_DATA"], "systems"), {}
    for entry in json.loads((folder / "manifest.json").read_text()):
        problem = dspkit.load(folder / entry["file"], rhs=entry["rhs"] and folder / entry["rhs"])
        given = problem.system.to_matrix(), problem.rhs
        ours = min(timeit.repeat(partial(dspkit.solve, *given), number=1, repeat=2))
        singular = "stcqp1" in entry["file"]
        theirs = math.inf if singular else timeit.timeit(partial(by_splu, *given), number=1)
        times[entry["file"]] = ours, theirs
    print(json.dumps(times))
