"""The years that have Attainment 8."""

from valueadded.core.dated import years_in
from valueadded.core.step import Stage

KEY_STAGE_4 = Stage("key stage 4", lambda tables, settings: years_in(tables, "ks4_pupils"))
