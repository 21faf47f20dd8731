"""Recording a run's assets and checks in Dagster, each under its own year."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from assets.asset import Metadata
from assets.catalog import code_version_of, definitions
from assets.dagster_internals import latest_materialisation, log_check, provenance, restate_check
from assets.lineage import SourceTracer, code_reference
from valueadded.core import __version__
from valueadded.core.check import CheckResult, blocking_failures
from valueadded.store.gate import READING, Gate
from valueadded.store.project import Project

# The data version of `input_data`. It never changes, or a correction to one year would mark every year's input as
# stale. Reading records a new version of just those tables and years that have changed.
READING_VERSION = "by table and year"


@dataclass(frozen=True)
class TaskOutcome:
    """How a task, or its checks, ended in one year."""

    error: str | None = None
    recomputed: bool = False
    metadata: dict[str, Metadata] = field(default_factory=dict)  # For each of its tables.
    written: dict[str, str] = field(default_factory=dict)  # The checksum of each CSV file that awaits publication.
    seconds: float = 0.0  # Of processor time.
    expectation_seconds: float = 0.0  # The part of that which Great Expectations took.

    @property
    def timing(self) -> Metadata:
        """Whether the task was computed anew, and its processor time, as metadata."""
        return {"recomputed": self.recomputed, "processor seconds": round(self.seconds, 3)}


class AssetRecorder:
    """Records materialisations, with their lineage. Those that the run chose are yielded, and the rest are logged."""

    def __init__(self, context: dg.AssetExecutionContext, project: Project, chosen_year: int | None = None) -> None:
        self.context, self.project, self.chosen_year = context, project, chosen_year
        self._chosen, self._in_use = context.selected_asset_keys, project.assets_in_use()
        self._sources = SourceTracer(project, definitions())
        self._latest: dict[tuple[str, int], dg.EventLogRecord | None] = {}

    def record(self, name: str, year: int, metadata: Metadata, version: str | None = None) -> Iterator[Any]:
        """Yield or log one year of an asset. Its data version is its table's, unless another is given."""
        if year == self.chosen_year and dg.AssetKey(name) in self._chosen:
            version = version or str(self.project.data_version(name, year))
            # Dagster's own tags would give the inputs' versions as they were before this op read the files.
            yield dg.MaterializeResult(
                asset_key=name,
                data_version=dg.DataVersion(version),
                metadata=self._with_lineage(name, year, metadata),
                tags=self.tags(name, year, version),
            )
        else:
            self.log(name, year, metadata, version)

    def log(self, name: str, year: int, metadata: Metadata, version: str | None = None) -> None:
        """Record one year of an asset that the run did not choose."""
        metadata, tags = self._with_lineage(name, year, metadata), self.tags(name, year, version)
        self.context.log_event(dg.AssetMaterialization(name, partition=str(year), metadata=metadata, tags=tags))

    def tags(self, name: str, year: int, version: str | None = None) -> dict[str, str]:
        """The versions of an asset's data, its code and its inputs."""
        project, task = self.project, self.project.maker[name]
        inputs = {
            table: (str(project.data_version(table, year)), self._event_id(table, year))
            for table in task.reads
            if table in self._in_use
        }
        version = version or str(project.data_version(name, year))
        return provenance(version, code_version_of(task), inputs or {READING: (READING_VERSION, None)})

    def _with_lineage(self, name: str, year: int, metadata: Metadata) -> Metadata:
        code = {"release": __version__, "computed by": code_reference(definitions()[name].computed_by).label}
        return code | metadata | self._sources.metadata(self.project.maker[name], year)

    def latest(self, name: str, year: int) -> dg.EventLogRecord | None:
        """The materialisation of an asset that has been recorded by now, and will not be again in this run."""
        if (name, year) not in self._latest:
            self._latest[name, year] = latest_materialisation(self.context.instance, name, year)
        return self._latest[name, year]

    def _event_id(self, name: str, year: int) -> int | None:
        return record.storage_id if (record := self.latest(name, year)) else None


class CheckRecorder:
    """Records checks' results, so that the chosen year's is the one that Dagster shows as each check's latest."""

    def __init__(self, assets: AssetRecorder, gate: Gate, chosen_year: int) -> None:
        self.context, self.assets, self.gate, self.chosen_year = assets.context, assets, gate, chosen_year
        self._chosen = self.context.selected_asset_check_keys
        self._hidden: set[tuple[str, str]] = set()  # Checks whose newest row is another year's.

    def record(self, result: CheckResult, year: int) -> Iterator[dg.AssetCheckResult]:
        """Yield a result if the run chose its check and year, or else log it."""
        key = result["asset"], result["check"]
        if year == self.chosen_year and dg.AssetCheckKey(dg.AssetKey(key[0]), key[1]) in self._chosen:
            yield self._for_dagster(result, year)
            return
        blocking, target = result["severity"] == "error", self.assets.latest(result["asset"], year)
        log_check(self.context, self._for_dagster(result, year), blocking, year, target)
        if year == self.chosen_year or blocking_failures([result]):  # What stopped the run should stay in view.
            self._hidden.discard(key)
        else:
            self._hidden.add(key)

    def restate_hidden(self) -> None:
        """Repeat the chosen year's result of each check that an earlier year's result has hidden."""
        project, year = self.gate.project, self.chosen_year
        for asset, name in sorted(self._hidden):
            task = project.maker[asset]
            for check in self.gate.checks(task, year) if year in project.years(task) else ():
                if (check.asset, check.name) == (asset, name) and (result := self.gate.result(check, year)):
                    restate_check(self.context, self._for_dagster(result, year), check.blocking)

    def _for_dagster(self, result: CheckResult, year: int) -> dg.AssetCheckResult:
        metadata = {"year": str(year)} | result["measured"]
        if not result["passed"]:
            rows = self.gate.project.out.rows_at_fault(result["asset"], result["check"], year)
            metadata["rows at fault"] = dg.MetadataValue.path(rows)
        return dg.AssetCheckResult(
            asset_key=result["asset"],
            check_name=result["check"],
            passed=result["passed"],
            severity=dg.AssetCheckSeverity.ERROR if result["severity"] == "error" else dg.AssetCheckSeverity.WARN,
            description=result["detail"],
            metadata=metadata,
        )
