"""The years that have school results."""

from valueadded.steps.dated import years_in
from valueadded.steps.step import Stage

SCHOOLS = Stage("schools", lambda tables, settings: years_in(tables, "pupils", "progress"))
