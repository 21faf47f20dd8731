"""Every use of Dagster that Dagster does not mark as public.

Each has a test in `tests/end_to_end/test_dagster_internals.py`, and `pyproject.toml` allows only the minor version of
Dagster that those tests have passed on.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData

PARTITION_TAG, BACKFILL_TAG = "dagster/partition", "dagster/backfill"
DATA_VERSION_TAG = "dagster/data_version"


def instance_at(home: Path) -> dg.DagsterInstance:
    """The instance that a folder's dagster.yaml describes."""
    return dg.DagsterInstance.from_config(str(home))


def instance_settings(instance: dg.DagsterInstance, section: str) -> dict[str, Any]:
    """One section of the dagster.yaml that an instance was started from."""
    return dict(instance.get_settings(section))


def tag_run(instance: dg.DagsterInstance, run_id: str, tags: Mapping[str, str]) -> None:
    """Add tags to a run that has begun."""
    instance.add_run_tags(run_id, tags)


def fail_run(instance: dg.DagsterInstance, run: dg.DagsterRun, reason: str) -> None:
    """End the record of a run from outside that run."""
    instance.report_run_failed(run, reason)


def latest_materialisation(instance: dg.DagsterInstance, name: str, year: int) -> dg.EventLogRecord | None:
    """The newest record of one year of an asset, if it has any."""
    wanted = dg.AssetRecordsFilter(dg.AssetKey(name), asset_partitions=[str(year)])
    return next(iter(instance.fetch_materializations(wanted, limit=1).records), None)


def check_evaluation(
    result: dg.AssetCheckResult, blocking: bool, year: int | None = None, target: dg.EventLogRecord | None = None
) -> dg.AssetCheckEvaluation:
    """A check's result as an event, which can be recorded although no run chose that check in that year.

    Without a `target` materialisation Dagster counts its year as unchecked, and may hide the result.
    """
    assert result.asset_key and result.check_name
    pointer = target and AssetCheckEvaluationTargetMaterializationData(
        storage_id=target.storage_id, run_id=target.run_id, timestamp=target.timestamp
    )
    return dg.AssetCheckEvaluation(
        asset_key=result.asset_key,
        check_name=result.check_name,
        passed=result.passed,
        severity=result.severity,
        description=result.description,
        metadata=result.metadata,
        blocking=blocking,
        partition=None if year is None else str(year),
        target_materialization_data=pointer,
    )


def log_check(
    context: dg.AssetExecutionContext,
    result: dg.AssetCheckResult,
    blocking: bool,
    year: int | None = None,
    target: dg.EventLogRecord | None = None,
) -> None:
    """Record a result in a run that did not choose that check in that year."""
    context.log_event(check_evaluation(result, blocking, year, target))


def restate_check(context: dg.AssetExecutionContext, result: dg.AssetCheckResult, blocking: bool) -> None:
    """Make a result the one that Dagster shows as its check's latest.

    Dagster shows a check's newest row, and makes a chosen check's row before the run starts. An event of the run would
    only fill that row, so this one belongs to no run, and links to it. Nor has it a partition, since Dagster stores
    only one such event for each.
    """
    assert result.asset_key
    latest = next(iter(context.instance.fetch_materializations(result.asset_key, limit=1).records), None)
    linked = result.with_metadata({**result.metadata, "run": dg.MetadataValue.dagster_run(context.run.run_id)})
    context.instance.report_runless_asset_event(check_evaluation(linked, blocking, target=latest))


def provenance(data_version: str, code_version: str, inputs: Mapping[str, tuple[str, int | None]]) -> dict[str, str]:
    """The tags of a materialisation from which Dagster works out whether it is stale.

    Each input has its data version and, if it has partitions, the id of the event that last materialised it.
    """
    return {
        DATA_VERSION_TAG: data_version,
        "dagster/data_version_is_user_provided": "true",
        "dagster/code_version": code_version,
        **{f"dagster/input_data_version/{name}": version for name, (version, _) in inputs.items()},
        **{f"dagster/input_event_pointer/{name}": str(event or "NULL") for name, (_, event) in inputs.items()},
    }
