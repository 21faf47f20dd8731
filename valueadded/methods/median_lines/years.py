"""The years that have school results."""

from valueadded.core.dated import years_in
from valueadded.core.step import Stage

SCHOOLS = Stage("schools", lambda tables, settings: years_in(tables, "pupils", "progress"))
