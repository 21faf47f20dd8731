"""Writes the docs' pages that follow from declarations: python -m checks.dictionary DIR"""

import sys
from collections.abc import Iterator
from pathlib import Path

from checks.catalog import method_rules
from checks.expectations import CHECK_NAME
from checks.table_pages import input_page, output_page

NOTICE = "<!-- Written by `make docs`. Edit the declarations, not this page. -->"


def checks_page() -> Iterator[str]:
    yield "# Checks\n"
    yield "An error stops publication, and a warning does not. Both are in `check_results`, and the rows at fault"
    yield "go to `OUT/problems/<year>/`. Warnings' thresholds are in the configuration's `[checks]` section.\n"
    yield f"Every table has the blocking check `{CHECK_NAME}`, a Great Expectations suite made from its"
    yield "declaration. `publication` is checked against its manifest. The others:"
    for title, blocking in (("Errors", True), ("Warnings", False)):
        yield f"\n## {title}\n\n| Check | Asset | What holds when it passes |\n|---|---|---|"
        rules = [rule for rule in method_rules() if rule.blocking == blocking]
        for name, description in {rule.name: rule.description for rule in rules}.items():
            assets = ", ".join(f"`{rule.asset}`" for rule in rules if rule.name == name)
            yield f"| `{name}` | {assets} | {description} |"


def generated_pages() -> dict[str, str]:
    pages = {"input-tables.md": input_page(), "output-tables.md": output_page(), "checks.md": checks_page()}
    return {name: "\n".join([NOTICE, *lines, ""]) for name, lines in pages.items()}


if __name__ == "__main__":
    for name, text in generated_pages().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
