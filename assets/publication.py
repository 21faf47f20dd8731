"""What every year ends with: who was left out, the checks' results, the pages, and the published folder."""

import dagster as dg
import pandas as pd

from assets.group import Asset, Group, Metadata
from valueadded.store.project import PUBLICATION
from valueadded.store.published import PublishedFolder
from valueadded.store.staleness import made_by_other_code

PUBLISHING = Group("publication")
FILES_MATCH = "files_match_the_manifest"
FILES_MATCH_DESCRIPTION = "The year's folder holds every file that its manifest records, unchanged."
REPUBLISH_TAG = "valueadded/republish"


@PUBLISHING.asset()
def exclusions(rows: pd.DataFrame) -> Metadata:
    """Everyone and every year that a method left out, and why."""
    return {f"{kind}s left out": int(count) for kind, count in rows["kind"].value_counts().items()}


@PUBLISHING.asset(kinds=("greatexpectations",))
def check_results(rows: pd.DataFrame) -> Metadata:
    """The result of every check on the year, and every notice from reading the files."""
    return {"passed": int(rows["passed"].sum()), "warnings": int((~rows["passed"]).sum())}


@PUBLISHING.asset(kinds=("excel",))
def reports(rows: pd.DataFrame) -> Metadata:
    """The year's front page, a page for each method and each school, and the workbook."""
    return {"pages": int(rows["path"].str.endswith(".html").sum())}


publication = PUBLISHING.assets[PUBLICATION] = Asset(
    PUBLICATION,
    PUBLISHING.name,
    "The year's tables, reports and manifest, and the database. "
    "It is refused unless every blocking check passed on exactly the stored data versions.",
    frozenset({"duckdb"}),
)


def publication_metadata(published: PublishedFolder) -> Metadata:
    metadata = {
        "folder": dg.MetadataValue.path(published.folder),
        "overview": dg.MetadataValue.path(published.folder / "reports" / "index.html"),
        "files": len(published.manifest["outputs"]),
        "warnings": sum(not check["passed"] for check in published.manifest["checks"]),
    }
    if made_by_other_code(published):
        metadata["note"] = (
            "Newer code is installed. The year is kept as it was published, as its input and settings are the same. "
            f"To redo it, launch a run with the tag {REPUBLISH_TAG} set to true."
        )
    return metadata
