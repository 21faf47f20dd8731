from valueadded.calibrated.explain import CalibratedExplainer
from valueadded.calibrated.gains import fit_gains
from valueadded.calibrated.pages import CalibratedPages
from valueadded.calibrated.placebo import shuffle_students
from valueadded.calibrated.results import calibrate
from valueadded.calibrated.settings import CalibratedSettings
from valueadded.calibrated.validity import assess_validity
from valueadded.growth.method import METHOD as GROWTH
from valueadded.settings.loading import packaged_defaults
from valueadded.steps.method import Method
from valueadded.teacher.method import METHOD as TEACHER
from valueadded.teacher.years import MODELLED

METHOD = Method(
    name="calibrated",
    title="Calibrated estimator",
    summary="The growth model's results beside New York's, with evidence on how far to trust each.",
    results=MODELLED,
    builds_on=(GROWTH, TEACHER),
    steps=(fit_gains, shuffle_students, calibrate, assess_validity),
    settings={"calibrated": CalibratedSettings},
    defaults=packaged_defaults(__package__),
    pages=CalibratedPages,
    explainer=CalibratedExplainer,
)
