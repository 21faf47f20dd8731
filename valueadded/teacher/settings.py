"""The teacher model's settings."""

from typing import Annotated, Literal

from pydantic import Field

from valueadded.settings import Count, Positive, Section, Share


class TeacherSettings(Section):
    top_elementary_grade: int
    flags_year: Literal["prior", "current"]
    min_class_students: Count
    min_model_dof: Count
    min_teacher_students: Count
    min_teachers: Annotated[int, Field(ge=2)]
    noise_from: Literal["error", "residual"]
    min_teachers_full_model: Annotated[int, Field(ge=29)]
    interval_z: Positive
    category_z: Positive


class TeacherChecks(Section):
    max_imputed_share: Share
    max_mobile_share: Share
    max_unknown_share: Share
