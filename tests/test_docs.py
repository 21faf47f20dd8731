import re

import pytest

from checks.dictionary import generated_pages
from tests.support.commands import CHECKOUT

DOCS = CHECKOUT / "docs"


@pytest.mark.parametrize("name", generated_pages())
def test_generated_pages_follow_the_declarations(name):
    assert (DOCS / name).read_text(encoding="utf-8") == generated_pages()[name], "Run make docs."


def test_links_lead_somewhere():
    for page in (CHECKOUT / "README.md", *DOCS.glob("*.md")):
        links = re.findall(r"\]\((?!https://)([^)#]+)", page.read_text(encoding="utf-8"))
        assert [link for link in links if not (page.parent / link).exists()] == [], page.name


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    assert len(names["teachers"]) and names["schools"]["score"].tolist() == [99.0, 101.0]
