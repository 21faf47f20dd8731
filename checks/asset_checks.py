"""The checks as Dagster asset checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.failures import reported
from checks.catalog import rules_of, run_checks
from valueadded.steps.step import Task
from valueadded.store.project import Project
from valueadded.store.published import Publication

PUBLICATION_CHECK = "files_match_the_manifest"


def checks_for(task: Task, years: dg.PartitionsDefinition) -> dg.AssetChecksDefinition:
    if task.name == "publication":
        return _publication_check(task, years)
    specs = [
        dg.AssetCheckSpec(
            rule.name, asset=rule.asset, description=rule.description, blocking=rule.blocking, partitions_def=years
        )
        for rule in rules_of(task)
    ]

    @dg.multi_asset_check(name=f"check_{task.name}", specs=specs, can_subset=True, required_resource_keys={"project"})
    def checks(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        project: Project = context.resources.project
        year = int(context.partition_key)
        if not project.applies(task, year):
            for key in context.selected_asset_check_keys:
                yield _nothing_to_check(key)
            return
        own = project.tasks[task.name]
        for result in reported(project, f"check_{task.name}", year, lambda: _results(project, own, year)):
            if dg.AssetCheckKey(dg.AssetKey(result["asset"]), result["check"]) in context.selected_asset_check_keys:
                rows = project.out.problems / str(year) / f"{result['asset']}.{result['check']}.csv"
                yield dg.AssetCheckResult(
                    asset_key=result["asset"],
                    check_name=result["check"],
                    passed=result["passed"],
                    severity=dg.AssetCheckSeverity.ERROR
                    if result["severity"] == "error"
                    else dg.AssetCheckSeverity.WARN,
                    description=result["detail"],
                    metadata={} if result["passed"] else {"rows at fault": dg.MetadataValue.path(rows)},
                )

    return checks


def _results(project: Project, task: Task, year: int) -> list[dict[str, Any]]:
    known = project.check_results(task, year)
    return known if known is not None and project.passed(task, year) else run_checks(project, task, year)


def _nothing_to_check(key: dg.AssetCheckKey) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=key.asset_key, check_name=key.name, passed=True, description="This year has no data for this step."
    )


def _publication_check(task: Task, years: dg.PartitionsDefinition) -> dg.AssetChecksDefinition:
    description = "The year's folder holds exactly the files that its manifest records."
    spec = dg.AssetCheckSpec(
        PUBLICATION_CHECK, asset=task.name, description=description, blocking=True, partitions_def=years
    )

    @dg.multi_asset_check(name="check_publication", specs=[spec], required_resource_keys={"project"})
    def check(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        project: Project = context.resources.project
        year = int(context.partition_key)
        if not project.applies(task, year):
            yield _nothing_to_check(spec.key)
            return
        wrong = reported(
            project, "check_publication", year, lambda: Publication.of_year(project.out, year).mismatches()
        )
        detail = f"Files differ from the manifest ({len(wrong)}): run `valueadded verify`." if wrong else description
        yield dg.AssetCheckResult(asset_key=task.name, check_name=spec.name, passed=not wrong, description=detail)

    return check
