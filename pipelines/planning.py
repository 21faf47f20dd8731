"""What a run has to do. Nothing here needs Dagster, so a run with nothing to do ends quickly."""

from collections.abc import Iterable

from valueadded.errors import ValueAddedError
from valueadded.steps.step import Stage
from valueadded.store.project import Job, Project
from valueadded.store.publish import is_published

Plan = dict[int, list[str]]  # The names of the tasks to materialise in each year, earliest year first.


def years_to_publish(project: Project, wanted: Iterable[int] | None) -> list[int]:
    possible = project.inputs.years(Stage.RESULTS)
    for year in wanted or ():
        if year not in possible:
            raise ValueAddedError(
                f"{year} cannot be computed from these data. The years that can: {', '.join(map(str, possible))}."
            )
    return sorted(set(wanted)) if wanted else possible


def plan_publishing(project: Project, years: Iterable[int]) -> Plan:
    publication = project.tasks["publication"]
    stale = [year for year in years if not is_published(project, year)]
    return plan_jobs(project, [(publication, year) for year in stale])


def plan_jobs(project: Project, jobs: Iterable[Job]) -> Plan:
    plan: Plan = {}
    for task, year in project.chain(jobs):
        if not project.passed(task, year):
            plan.setdefault(year, []).append(task.name)
    return plan
