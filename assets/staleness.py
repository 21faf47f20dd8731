"""Showing in Dagster which published years are out of date or withdrawn, and why."""

from contextlib import suppress

import dagster as dg

from assets.dagster_internals import PARTITION_TAG, latest_materialisation, log_check, restate_check
from assets.failures import run_or_fail
from valueadded.store.project import PUBLICATION, Project
from valueadded.store.staleness import why_outdated, withdrawals

WAITING = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.QUEUED]

ResultsByYear = dict[int, dg.AssetCheckResult]


def is_up_to_date(project: Project, year: int) -> dg.AssetCheckResult:
    """Neither the settings nor the input of this year or an earlier one have changed since the year was published."""
    return up_to_date_result(year, why_outdated(project, year))


def up_to_date_result(year: int, why_not: str | None) -> dg.AssetCheckResult:
    """The result of `is_up_to_date`, given the reason for which a year fails it, if any."""
    return dg.AssetCheckResult(
        asset_key=PUBLICATION,
        check_name=is_up_to_date.__name__,
        passed=why_not is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=why_not or f"{year} was published from the input and settings that were last accepted.",
        metadata={"year": str(year)},
    )


def report_staleness(context: dg.AssetExecutionContext, project: Project) -> None:
    """Record `is_up_to_date` for every year that is or was published.

    Dagster shows a check's newest result beside its asset. That is an outdated year's, or else the run's own year's.
    """
    withdrawn, results = run_or_fail(project.out, "the check for outdated years", lambda: _staleness(project))
    queued = {run.tags.get(PARTITION_TAG) for run in context.instance.get_runs(dg.RunsFilter(statuses=WAITING))}
    for year, result in (withdrawn | results).items():
        # A queued run already has a row for its result. A newer row would hide that result when it came.
        if str(year) not in queued:
            target = latest_materialisation(context.instance, PUBLICATION, year)
            log_check(context, result, blocking=False, year=year, target=target)
        for observation in status_observations(context.instance, year, result):
            context.log_event(observation)
    if results and len(withdrawn | results) > 1:
        chosen = int(context.run.tags.get(PARTITION_TAG, 0))
        shown = max(results, key=lambda year: (not results[year].passed, year == chosen, year))
        restate_check(context, results[shown], blocking=False)


def status_observations(
    instance: dg.DagsterInstance, year: int, result: dg.AssetCheckResult
) -> list[dg.AssetObservation]:
    """What the year's own page needs to be told of a result of `is_up_to_date`, since that page shows no check."""
    published = latest_materialisation(instance, PUBLICATION, year)
    since = dg.AssetRecordsFilter(
        dg.AssetKey(PUBLICATION), [str(year)], after_storage_id=published.storage_id if published else None
    )
    observed = (record.asset_observation for record in instance.fetch_observations(since, limit=1).records)
    shown = [each.metadata.get("status") for each in observed if each]
    status = dg.MetadataValue.text(result.description or "")
    if status in shown or (result.passed and not shown):
        return []
    return [dg.AssetObservation(PUBLICATION, partition=str(year), metadata={"status": status})]


def _staleness(project: Project) -> tuple[ResultsByYear, ResultsByYear]:
    """The results of the years that were withdrawn, and of those that are published."""
    withdrawn = {year: up_to_date_result(year, reason) for year, reason in withdrawals(project.out).items()}
    return withdrawn, {year: is_up_to_date(project, year) for year in map(int, project.out.read_ledger()["years"])}


def keep_staleness_in_view(context: dg.AssetExecutionContext) -> None:
    """Dagster shows a failed run's checks as not executed, which would hide why a year is out of date."""
    with suppress(Exception):  # A second failure must not take the place of the one that stopped the run.
        if project := context.resources.project.workspace.as_last_read():
            report_staleness(context, project)
