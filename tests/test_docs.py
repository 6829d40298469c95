import re
import shutil

import pytest

from dspkit.framework import hookspecs
from dspkit.framework.registry import KINDS, registry
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_and_commands_of_a_page_run(page, cli, fresh_registry):
    shutil.copytree(ROOT / "docs", "docs")
    if page.name != "petsc.md":
        exec("\n".join(blocks(page, "python")), {"__name__": "page"})
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("dspkit ") and "reproduce" not in line:  # that has its own, smaller test
            assert cli(line.removeprefix("dspkit ")).status == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_hook_and_method_is_documented():
    hooks = [name for name in vars(hookspecs) if name.startswith("dspkit_")]
    assert len(hooks) == len(KINDS)
    reference, methods = (
        (ROOT / "docs" / n).read_text("utf-8") for n in ("plugins.md", "methods.md")
    )
    assert [hook for hook in hooks if f"`{hook}`" not in reference] == []
    kinds = "preconditioner", "estimator", "Krylov method", "inner solver"
    ours = [
        e.name for kind in kinds for e in registry().entries(kind) if e.package != "dspkit_shift"
    ]
    assert [name for name in ours if f"`{name}`" not in methods] == []
