"""Configurations for the exports that districts most often have, for `valueadded init --from`."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from valueadded.reading.survey import Survey


def _preset(module: str) -> Callable[["Survey"], str]:
    """Only `init` needs a preset, so its module is imported when it is called."""
    return lambda survey: import_module(f"{__name__}.{module}").configuration(survey)


PRESETS = {"oneroster": _preset("oneroster"), "nwea-map": _preset("nwea_map"), "sgp": _preset("sgp")}
