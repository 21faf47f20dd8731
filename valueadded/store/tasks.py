"""Every task of a year, in an order in which they can run: inputs, each method's steps, and the publication."""

from valueadded.core.catalog import RESULTS, Catalog
from valueadded.core.publication import CHECK_RESULTS, REPORTS
from valueadded.core.step import ALL_SO_FAR, Reads, Task
from valueadded.reports.site import tables_shown

PUBLICATION = "publication"


def all_tasks(catalog: Catalog) -> list[Task]:
    sections = tuple(name for name in catalog.configuration.sections if name != "operations")
    results = {name: Reads() for name in catalog.published if name != CHECK_RESULTS.name}
    # The manifest vouches for all input up to its year, so all of it is checked, even what no step reads yet.
    inputs = dict.fromkeys(catalog.input_assets, Reads(years=ALL_SO_FAR))
    read_by_steps = {name for step in catalog.steps for name in step.reads}
    last_steps = {step.name: Reads() for step in catalog.steps if read_by_steps.isdisjoint(step.outputs)}
    published = dict.fromkeys((*catalog.published, REPORTS.name), Reads())
    return [
        *catalog.method_of,
        catalog.exclusions_task,
        Task((CHECK_RESULTS.name,), RESULTS, last_steps | results | inputs, sections),
        Task((REPORTS.name,), RESULTS, tables_shown(catalog), sections),
        Task((PUBLICATION,), RESULTS, published, sections),
    ]
