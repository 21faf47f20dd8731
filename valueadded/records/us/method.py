"""A district's records, as the methods that build on them see them."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.records.us.classes.listing import list_class_subjects
from valueadded.records.us.confirming.reading import changes_in_manifest
from valueadded.records.us.drafting.drafter import draft_district
from valueadded.records.us.explain import DistrictExplainer
from valueadded.records.us.exports.earlier import as_exports
from valueadded.records.us.inputs import INPUTS, TESTED, notices, required_tables
from valueadded.records.us.pages import DistrictPages
from valueadded.records.us.preparing import prepare
from valueadded.records.us.settings import DistrictChecks, DistrictReports, DistrictSettings
from valueadded.records.us.shares import share_out
from valueadded.records.us.two_terms import as_two_terms

METHOD = Method(
    name="district",
    title="District records",
    summary="The scores, rosters, students, teachers and schools that every US method reads.",
    tested=TESTED,
    is_district=True,
    inputs=INPUTS,
    exports=f"{__package__}.exports",
    upgrade=as_exports,
    drafter=draft_district,
    requires=required_tables,
    notices=notices,
    prepare=prepare,
    in_manifest=(("roster_changes", changes_in_manifest),),
    steps=(share_out, as_two_terms, list_class_subjects),
    settings={"district": DistrictSettings, "checks": DistrictChecks, "reports": DistrictReports},
    defaults=packaged_defaults(__package__),
    pages=DistrictPages,
    explainer=DistrictExplainer,
    recorded={
        "roster_changes": 3,
        "class_titles": 0,
        "student_covariates": 2,
        "shares": 2,
        "other_test_scores": 2,
        "scores": 3,
        "rosters": 3,
        "students": 4,
        "teachers": 2,
        "schools": 2,
    },
)
