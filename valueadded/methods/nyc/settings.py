"""The teacher model's settings."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from valueadded.core.settings import Count, Positive, Section, Share
from valueadded.core.text import suggestion
from valueadded.records.us.tables import FLAGS

WhichYear = Literal["prior", "current"]


class TeacherSettings(Section):
    """The section `[teacher]`."""

    top_elementary_grade: int
    flags_year: WhichYear | dict[str, WhichYear]
    min_class_students: Count
    min_model_dof: Count
    solver: Literal["sparse", "linearmodels"]
    min_teacher_students: Count
    min_teachers: Annotated[int, Field(ge=2)]
    noise_from: Literal["error", "residual"]
    min_teachers_full_model: Annotated[int, Field(ge=29)]
    interval_z: Positive
    category_z: Positive

    @field_validator("flags_year", mode="before")
    @classmethod
    def _names_flags_and_years(cls, given: Any) -> Any:
        by_flag = given if isinstance(given, dict) else dict.fromkeys(FLAGS, given)
        for flag, which in by_flag.items():
            if flag not in FLAGS:
                raise ValueError(
                    f"there is no flag {flag!r}.{suggestion(str(flag), list(FLAGS))} The flags are {', '.join(FLAGS)}"
                )
            if which not in ("prior", "current"):
                raise ValueError(
                    'write "prior" or "current", for all flags or for each, as in { retained = "current" }'
                )
        return given

    def flags_by_year(self, year: int) -> dict[int, list[str]]:
        """The flags that a year's model takes from each year's row of `students`. One not named is last year's."""
        by_flag = self.flags_year if isinstance(self.flags_year, dict) else dict.fromkeys(FLAGS, self.flags_year)
        flags: dict[int, list[str]] = {}
        for flag in FLAGS:
            flags.setdefault(year if by_flag.get(flag) == "current" else year - 1, []).append(flag)
        return flags


class TeacherChecks(Section):
    """What the teacher model adds to the section `[checks]`."""

    max_imputed_share: Share
    max_mobile_share: Share
    max_unknown_share: Share
