"""The manual's snippets run, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml

import cliklab
from cliklab.scenario.source import Scenario
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, marks=[pytest.mark.slow] * (page.name in ("python.md", "tutorial.md")), id=page.name
        )
        for page in PAGES
    ],
)
def test_snippets_run_in_order(page, cli):
    for before, language, code in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        if name := re.search(r"`([\w.]+\.\w+)`:$", before):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "yaml":
            data = yaml.safe_load(code)
            if "program" in data:
                assert cliklab.run(data).passed
            else:
                assert (
                    Scenario.open(data).cell() if "trajectory" in data else cliklab.load_robot(data["robot"])
                )
        elif language == "python":
            exec(code, {})
        for line in code.splitlines():
            if language == "sh" and line.startswith("cliklab "):
                assert cli(*shlex.split(line, comments=True)[1:]).status == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_reference_is_that_of_the_code():
    generator = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["text"](), "run docs/make_reference.py"
