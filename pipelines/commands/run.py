"""valueadded run"""

from argparse import Namespace
from collections.abc import Iterable

from pipelines import workers
from pipelines.planning import Plan, plan_publishing, years_to_publish
from pipelines.workspace import Workspace, config_for, say
from valueadded.store.project import Project
from valueadded.store.published import Publication
from valueadded.text import counted


def main(options: Namespace) -> int:
    run(Workspace.at(options.data, options.out, options.config), options.year)
    return 0


def run(workspace: Workspace, wanted: Iterable[int] | None = None) -> list[int]:
    if not workspace.config and (own := config_for(workspace.data, None)):
        say(f"Using the configuration {own}")
    side_by_side = workspace.settings().operations.workers > 1
    with workspace.opened(before_reading=workers.start_importing if side_by_side else lambda: None) as project:
        for notice in project.inputs.notices:
            say(f"Warning: {notice}")
        years = years_to_publish(project, wanted)
        for year in sorted(set(project.out.years_on_disk()) - set(years_to_publish(project, None))):
            say(f"Warning: {year} is published, but can no longer be computed from these data. It is left as it is.")
        plan = plan_publishing(project, years)
        if plan:
            (workers.run_in_workers if side_by_side else _run_here)(project, plan)
        for year in years:
            _summarise(Publication.of_year(project.out, year), fresh="publication" in plan.get(year, []))
    return years


def _run_here(project: Project, plan: Plan) -> None:
    from pipelines.instance import ready_instance
    from pipelines.materialise import Materialiser, computing

    with ready_instance(project) as instance, computing(project):
        materialiser = Materialiser(project, instance)
        for year, tasks in plan.items():
            materialiser.run(year, tasks)


def _summarise(publication: Publication, fresh: bool) -> None:
    warnings = [check for check in publication.manifest["checks"] if not check["passed"]]
    for check in warnings:
        if fresh and check["data_year"] >= publication.year - 1:
            say(f"Warning, {check['data_year']} {check['asset']}: {check['detail']}")
    state = "published" if fresh else "is up to date"
    overview = publication.folder / "reports" / "index.html"
    print(f"{publication.year} {state}, {counted(len(warnings), 'warning')}: {overview}", flush=True)
