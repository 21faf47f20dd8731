import re
from importlib import import_module

import pytest

from checks.dictionary import generated_pages
from tests.support.commands import CHECKOUT

DOCS = CHECKOUT / "docs"


@pytest.mark.parametrize("name", generated_pages())
def test_generated_pages_follow_the_declarations(name):
    assert (DOCS / name).read_text(encoding="utf-8") == generated_pages()[name], "Run make docs."


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in (CHECKOUT / "README.md", *DOCS.glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, path, anchor)


def test_the_growth_methods_page_gives_every_constant_with_its_value():
    rows = [line.split(" | ") for line in (DOCS / "growth-method.md").read_text(encoding="utf-8").splitlines()]
    listed = {
        (row[0].strip("|` "), name): [float(value) for value in row[2].split(", ")]
        for row in rows
        if len(row) == 4
        for name in re.findall(r"`([A-Z_]+)`", row[1])
    }
    in_code = {}
    for path in (CHECKOUT / "valueadded" / "methods" / "growth").glob("*.py"):
        module = import_module(f"valueadded.methods.growth.{path.stem}")
        for names in re.findall(
            r"^([A-Z][A-Z_, ]+) = (?!max|tuple|{key)", path.read_text(encoding="utf-8"), re.MULTILINE
        ):
            for name in names.split(", "):
                value = getattr(module, name)
                values = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]
                values = [getattr(each, "typical_share", each) for each in values]
                if all(isinstance(each, int | float) for each in values):
                    in_code[path.stem, name] = set(values) - {float("inf")}
    assert in_code.keys() == listed.keys()
    assert [key for key, values in in_code.items() if not values <= set(listed[key])] == []
