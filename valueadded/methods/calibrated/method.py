"""The declaration of the calibrated estimate, which sets the growth model's result beside New York's."""

from valueadded.core.method import Method
from valueadded.core.settings.loading import packaged_defaults
from valueadded.methods.calibrated.gains import fit_gains
from valueadded.methods.calibrated.pages import CALIBRATED, CalibratedExplainer, CalibratedPages
from valueadded.methods.calibrated.placebo import shuffle_students
from valueadded.methods.calibrated.results import calibrate
from valueadded.methods.calibrated.settings import CalibratedSettings
from valueadded.methods.calibrated.validity import assess_validity
from valueadded.methods.growth.method import METHOD as GROWTH
from valueadded.methods.nyc.method import METHOD as TEACHER
from valueadded.methods.nyc.tables import MODELLED

METHOD = Method(
    name="calibrated",
    title="Calibrated estimator",
    summary="The growth model's results beside New York's, with evidence on how far to trust each.",
    results=MODELLED,
    builds_on=(GROWTH, TEACHER),
    steps=(fit_gains, shuffle_students, calibrate, assess_validity),
    settings={"calibrated": CalibratedSettings},
    defaults=packaged_defaults(__package__),
    measures=(CALIBRATED,),
    pages=CalibratedPages,
    explainer=CalibratedExplainer,
)
