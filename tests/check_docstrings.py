"""Hold the public names to NumPy's docstring standard: python tests/check_docstrings.py

`dspkit` and `dspkit_lc` need every argument, what is returned, and an example, which
`test_docstrings.py` runs. Their classes' methods need no example. The toolkit's names need their
arguments.
"""

import enum
import importlib
import inspect
import sys

from numpydoc.validate import validate

# numpydoc's codes: a docstring with a summary, and each argument with its type and meaning.
ARGUMENTS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07"}
RESULT = {"RT01", "RT03", "YD01"}
EXAMPLE = {"EX01"}
FULL = "dspkit", "dspkit_lc"
BRIEF = "dspkit.toolkit", "dspkit.cli", "dspkit.testing"


def is_ours(item):
    item = item.fget if isinstance(item, property) else item
    has_code = inspect.isclass(item) or inspect.isroutine(item)
    return has_code and str(getattr(item, "__module__", "")).startswith("dspkit")


def requirements():
    for module in map(importlib.import_module, FULL + BRIEF):
        for name in module.__all__:
            if not is_ours(item := getattr(module, name)):
                continue
            path, full = f"{module.__name__}.{name}", module.__name__ in FULL
            codes = ARGUMENTS | RESULT | EXAMPLE if full else ARGUMENTS
            # An enumeration shows the arguments of Python's own factory of enumerations.
            yield path, codes - {"PR01"} if isinstance(item, enum.EnumMeta) else codes
            for member in dir(item) if full and inspect.isclass(item) else ():
                if member[0] != "_" and is_ours(found := getattr(item, member, None)):
                    yield f"{path}.{member}", ARGUMENTS | RESULT if callable(found) else {"GL08"}


if __name__ == "__main__":
    required = dict(requirements())
    faults = [
        f"{path}: {message}"
        for path, codes in required.items()
        for code, message in validate(path)["errors"]
        if code in codes
    ]
    print(*faults, f"{len(required)} docstrings checked, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))
