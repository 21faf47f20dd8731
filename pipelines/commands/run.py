"""valueadded run"""

import signal
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING

from checks.registry import listed
from pipelines import workers
from pipelines.collector import loading_libraries
from pipelines.run_context import locked
from pipelines.terminal import acknowledging, say, unmodelled_years
from valueadded.catalog import CATALOG
from valueadded.core.catalog import RESULTS
from valueadded.core.publication import NOTE, is_alarm, warnings_in
from valueadded.core.settings.loading import config_for
from valueadded.core.text import counted
from valueadded.store.folder import manifest_in
from valueadded.store.foreign_files import added_to, edited_databases, require_room_for
from valueadded.store.gate import READING
from valueadded.store.handed_out import outdated_notices
from valueadded.store.planning import needs_publishing, years_to_publish
from valueadded.store.project import Project
from valueadded.store.published import PublishedFolder
from valueadded.store.staleness import made_by_other_code
from valueadded.store.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.materialise import Materialiser


def main(options: Namespace) -> int:
    """Publish the years that the options name, or all that are due. Returns the exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A scheduler's request to stop is like Ctrl-C.
    workspace = Workspace.at(CATALOG, options.data, options.out, options.config)
    run(workspace, options.year, options.republish, options.verbose, options.recompute)
    return 0


def run(
    workspace: Workspace,
    wanted: Iterable[int] | None = None,
    republish: bool = False,
    verbose: bool = False,
    recompute: bool = False,
) -> list[int]:
    """Read a workspace's data, and publish each `wanted` year that is not up to date. Returns the years considered."""
    if not workspace.config and (own := config_for(workspace.data, None)):
        say(f"Using the configuration {own}")
    with locked(workspace, verbose=verbose) as run_context, ExitStack() as cleanup:

        @cache
        def dagster() -> "Materialiser":
            """Started only if there is work for it."""
            if run_context.settings.operations.workers > 1 and not run_context.settings.operations.dask_scheduler:
                workers.start_importing()
            with loading_libraries():
                from pipelines.materialise import materialiser

            return cleanup.enter_context(materialiser(run_context))

        if recompute:
            run_context.invalidate_results()
        if not run_context.is_read():
            say(f"Reading {workspace.data}")
            dagster().read()
        project = run_context.read()
        _warn_of_input(project)
        for line in () if wanted else unmodelled_years(project.inputs.years, project.settings):
            say(line)
        years = years_to_publish(project, wanted)
        due = [year for year in years if needs_publishing(project, year, republish) or recompute]
        for year in due:
            require_room_for(project.out, year)
        if due:
            dagster().publish(due, republish or recompute)
        _summarise([PublishedFolder(project.out.year(year)) for year in years], due, project.inputs.notices)
        _warn_of_idle_acknowledgements(project)
        for notice in (notice for year in due for notice in outdated_notices(project.out, year)):
            say(f"Warning: {notice}")
        for path in edited_databases(project.out):
            say(f"Warning: the database had been edited, and was built anew. Delete {path}, the edited one, when done.")
    return years


def _warn_of_input(project: Project) -> None:
    for notice in project.inputs.notices:
        say(f"Warning: {notice}")
    for year in sorted(set(project.out.years_on_disk()) - set(project.inputs.years[RESULTS.name])):
        say(f"Warning: {year} is published, but can no longer be computed from these data. It is left as it is.")


def _warn_of_idle_acknowledgements(project: Project) -> None:
    if not project.settings.reports.acknowledged:
        return
    manifests = filter(None, (manifest_in(project.out.year(year)) for year in project.out.years_on_disk()))
    alarms = {(each["check"], each["data_year"]) for own in manifests for each in own["checks"] if is_alarm(each)}
    for each in project.settings.reports.acknowledged:
        if (each.check, each.year) not in alarms:
            say(f"Warning: reports.acknowledged names {each.check} for {each.year}, but no such alarm went off.")


def _summarise(publications: list[PublishedFolder], fresh: list[int], notices: list[str]) -> None:
    warnings: dict[tuple[str, str, str], dict[int, str]] = {}
    open_alarms: dict[str, set[int]] = {}
    for published in publications:
        for check in published.manifest["checks"]:
            if published.year in fresh and not check["passed"] and check["asset"] != READING:
                kind = "Note" if check.get("attention") == NOTE else "Warning"
                warnings.setdefault((kind, check["asset"], check["check"]), {})[check["data_year"]] = check["detail"]
                if is_alarm(check) and not isinstance(check.get("acknowledged"), str):
                    open_alarms.setdefault(check["check"], set()).add(check["data_year"])
    for (kind, _, name), details in sorted(warnings.items(), key=lambda item: item[0][0]):
        latest = max(details)
        which = "" if len(set(details.values())) == 1 else f" (the figures are {latest}'s)"
        say(f"{kind} for {listed(sorted(details))}{which}: {details[latest]}")
        if name in open_alarms:
            say(f"That is an alarm, and pages say so. {acknowledging(name, sorted(open_alarms[name]))}")
    for published in publications:
        if added := added_to(published.folder):
            say(
                f"Warning: {published.folder} also holds {listed(added)}, which valueadded did not write and leaves "
                "alone. `valueadded verify` reports such files, so keep them outside the year's folder."
            )
    if older := [each.year for each in publications if made_by_other_code(each)]:
        say(
            f"Newer code is installed than that which published {listed(older)}. An upgrade by itself replaces "
            "nothing. To redo those years, run again with --republish, and see what moved with `valueadded diff`."
        )
    for published in publications:
        state = "published" if published.year in fresh else "is up to date"
        count = counted(len(notices) + sum(asset != READING for asset, _ in warnings_in(published.manifest)), "warning")
        print(f"{published.year} {state}, {count}: {published.folder / 'reports' / 'index.html'}", flush=True)
