"""The package as a whole: its layers, its public names, and its documents."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = [
    path.parent.name for path in sorted(ROOT.glob("fxdetect/*/__init__.py")) if "__all__" in path.read_text()
]


@pytest.mark.parametrize("package", ["fxdetect", *(f"fxdetect.{name}" for name in PACKAGES)])
def test_every_public_name_exists_and_is_in_the_manual(package):
    module, manual = (
        importlib.import_module(package),
        "".join(path.read_text() for path in ROOT.glob("docs/*.md")),
    )
    for name in module.__all__:
        assert type(getattr(module, name)) is not type(module)
        assert re.search(rf"\b{name}\b", manual), name


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor and target.exists() else []
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
