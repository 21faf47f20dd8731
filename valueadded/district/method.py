"""A district's records, as the methods that build on them see them."""

from valueadded.district.inputs import INPUTS, required_tables
from valueadded.district.pages import DistrictPages
from valueadded.district.settings import DistrictChecks
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.dated import unmatched_schools
from valueadded.steps.method import Method

METHOD = Method(
    name="district",
    title="District records",
    summary="The scores, rosters, students, teachers and schools that every US method reads.",
    inputs=INPUTS,
    requires=required_tables,
    notices=lambda tables, settings: unmatched_schools(tables, "schools", "rosters"),
    settings={"checks": DistrictChecks},
    defaults=packaged_defaults(__package__),
    pages=DistrictPages,
    recorded={"scores": 3, "rosters": 3, "students": 4, "teachers": 2, "schools": 2},
)
