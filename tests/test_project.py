"""The package as a whole: its layers, its public names, and its documents."""

import importlib
import re

import pytest

from fxdetect.cli import _COMMANDS, _app, _flags_of
from tests.manual import PAGES, ROOT

PACKAGES = [
    path.parent.name for path in sorted(ROOT.glob("fxdetect/*/__init__.py")) if "__all__" in path.read_text()
]


@pytest.mark.parametrize("package", ["fxdetect", *(f"fxdetect.{name}" for name in PACKAGES)])
def test_every_public_name_exists_and_is_in_the_manual(package):
    module, manual = (
        importlib.import_module(package),
        "".join(path.read_text(encoding="utf-8") for path in PAGES),
    )
    for name in module.__all__:
        assert type(getattr(module, name)) is not type(module)
        assert re.search(rf"\b{name}\b", manual), name


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [*PAGES, *ROOT.glob("notebooks/*.ipynb")]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor and target.exists() else []
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_every_page_that_the_code_names_exists():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("fxdetect/**/*.py"))
    assert [name for name in re.findall(r"docs/[\w/-]+\.md", source) if not (ROOT / name).exists()] == []


def test_every_flag_that_the_manual_names_exists():
    of_other_programs = {"--gc-sections", "--set"}
    flags = {"--help", *of_other_programs}.union(*(_flags_of(_app(), command) for command in _COMMANDS))
    for page in PAGES:
        spans = re.findall(r"`((?:fxdetect |--)[^`\n]*)`", page.read_text(encoding="utf-8"))
        assert set(re.findall(r"--[a-z][\w-]*", " ".join(spans))) - flags == set(), page.name


def test_the_readme_s_headline_figures_are_those_of_the_page_of_figures():
    headlines = (
        (ROOT / "README.md").read_text(encoding="utf-8").split("## Headline figures")[1].split("## ")[0]
    )
    figures = (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    number = r"\d[\d,.]*\d|\d"
    assert set(re.findall(number, headlines)) - set(re.findall(number, figures)) == set()
