"""Point scales: the published ones in `data/`, with the user's laid over them."""

import re
import tomllib
from functools import cache
from importlib import resources
from itertools import product
from typing import Any

from valueadded.core.settings import Settings

DISAPPLIED, MISSING = "D", "M"
USES = ("capped", "post16_input", "post16_output")


@cache
def published(name: str) -> dict[str, Any]:
    """One of the TOML files of published figures in `data/`."""
    return tomllib.loads(
        resources.files("valueadded.methods.median_lines").joinpath(f"data/{name}.toml").read_text(encoding="utf-8")
    )


def qualification_name(text: str) -> str:
    """A qualification's name as the scales spell it."""
    return re.sub(r"[\s_\-]+", "_", text.strip().lower())


def grade_name(text: str) -> str:
    """Upper case, single spaces, and A* for a bare *."""
    name = re.sub(r"[\s_]+", " ", re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip())).upper()
    return re.sub(r"(?<!A)\*", "A*", name)


@cache
def disregarded_codes() -> dict[str, str]:
    """Each way to write a disregarded result, and its code."""
    codes = published("key_stage_points")["disregarded"]
    return {grade_name(word): code for code, words in codes.items() for word in (code, *words)}


def outcome_name(text: str) -> str:
    """A key stage outcome as the scales spell it."""
    name = grade_name(text).removeprefix("LEVEL ").removeprefix("COMPENSATORY ")
    return disregarded_codes().get(name, name)


def key_stage_scale(settings: Settings) -> dict[tuple[int, str, str], float]:
    """Points by key stage, subject and outcome."""
    own = settings.school.scales.model_dump()
    return {
        (stage, subject, outcome_name(outcome)): points
        for stage in (2, 3)
        for subject, outcomes in (published("key_stage_points")[f"ks{stage}"] | own[f"ks{stage}"]).items()
        for outcome, points in outcomes.items()
    }


def award_scale(use: str, settings: Settings) -> dict[str, dict[str, tuple[float, float]]]:
    """Volume and points by qualification and grade."""
    own = {qualification_name(name): scale for name, scale in settings.school.scales.model_dump()[use].items()}
    scales = published("capped_points" if use == "capped" else "post16_points")[use] | own
    table = {}
    for qualification, scale in scales.items():
        points = {grade_name(grade): value for grade, value in scale["points"].items()}
        if scale.get("double"):
            pairs = product(points, ("", "-", "/"), points)
            points = {a + join + b: points[a] + points[b] for a, join, b in pairs} | {a: 2 * points[a] for a in points}
        table[qualification] = {grade: (scale["volume"], value) for grade, value in points.items()}
    return table
