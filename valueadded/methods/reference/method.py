"""Gains against the state, as the shared machinery sees them."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.reference.drafting import draft_reference
from valueadded.methods.reference.explain import ReferenceExplainer
from valueadded.methods.reference.inputs import INPUTS, missing_references, required_tables
from valueadded.methods.reference.measure import GAIN
from valueadded.methods.reference.pages import ReferencePages
from valueadded.methods.reference.results import average_gains, average_standing
from valueadded.methods.reference.settings import ReferenceSettings
from valueadded.methods.reference.students import compare_students
from valueadded.records.us.method import METHOD as DISTRICT

METHOD = Method(
    name="reference",
    title="Against the state",
    summary="How students stand and gain against all the state's, by the figures that it publishes for each test.",
    builds_on=(DISTRICT,),
    is_companion=True,
    inputs=INPUTS,
    requires=required_tables,
    notices=missing_references,
    drafter=draft_reference,
    steps=(compare_students, average_gains, average_standing),
    settings={"reference": ReferenceSettings},
    defaults=packaged_defaults(__package__),
    recorded={"student_gains": 2, "reference_scores": 3},
    measures=(GAIN,),
    main_tables={
        "reference_gains": (
            "Keep window = 1 or 3. A blank school or grade is the total of the others, so keep only it or only them."
        ),
    },
    pages=ReferencePages,
    explainer=ReferenceExplainer,
)
