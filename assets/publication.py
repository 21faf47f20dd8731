"""The last asset: a year's folder and the database."""

from typing import Any

import dagster as dg

from valueadded.steps.step import Task
from valueadded.store.project import Project
from valueadded.store.publish import publish
from valueadded.store.published import Publication


def materialise_publication(
    project: Project, task: Task, year: int, run_id: str
) -> dict[str, tuple[str, dict[str, Any]]]:
    recomputed = publish(project, year, run_id)
    publication = Publication.of_year(project.out, year)
    metadata = {
        "folder": dg.MetadataValue.path(publication.folder),
        "overview": dg.MetadataValue.path(publication.folder / "reports" / "index.html"),
        "files": len(publication.manifest["outputs"]),
        "warnings": sum(not check["passed"] for check in publication.manifest["checks"]),
        "recomputed": recomputed,
    }
    return {task.name: (publication.manifest["version"], metadata)}
