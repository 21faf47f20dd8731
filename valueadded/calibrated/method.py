"""The calibrated estimator, as the shared machinery sees it."""

from valueadded.calibrated.estimator import calibrate
from valueadded.calibrated.explain import CalibratedExplainer
from valueadded.calibrated.gains import fit_gains
from valueadded.calibrated.pages import CalibratedPages
from valueadded.calibrated.placebo import shuffle_students
from valueadded.calibrated.settings import CalibratedSettings
from valueadded.calibrated.validity import assess_validity
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method
from valueadded.teacher.method import METHOD as TEACHER
from valueadded.teacher.years import MODELLED

METHOD = Method(
    name="calibrated",
    title="Calibrated estimator",
    summary="Each teacher's lasting effect, with evidence on how far to trust either teacher estimate.",
    results=MODELLED,
    builds_on=(TEACHER,),
    steps=(fit_gains, shuffle_students, calibrate, assess_validity),
    settings={"calibrated": CalibratedSettings},
    defaults=packaged_defaults(__package__),
    pages=CalibratedPages,
    explainer=CalibratedExplainer,
)
