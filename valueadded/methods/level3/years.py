"""The years that have 16–18 value added."""

from valueadded.core.dated import years_in
from valueadded.core.step import Stage

SIXTH_FORM = Stage("16 to 18", lambda tables, settings: years_in(tables, "level3_entries"))
