"""What the `progress8` section of the configuration may hold. `defaults.toml` has the values and their meanings."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from valueadded.core.settings.section import Count, Positive, Section

Element = Literal["english", "maths", "ebacc", "open"]
ELEMENTS: tuple[str, ...] = get_args(Element)
OVERALL = "progress8"
NO_SLOT = "none"
NO_KEY_STAGE_2 = (2025, 2026)
BELOW_THE_TESTS = ("B", "EM")  # Key stage 2 codes that do not say how far below.
PENDING = "Q"  # A grade that has not yet been awarded.
LOWEST_SCALED_SCORE, HIGHEST_SCALED_SCORE = 59, 120
ScaledScore = Annotated[float, Field(ge=LOWEST_SCALED_SCORE, le=HIGHEST_SCALED_SCORE)]


class Slots(Section):
    """Some slots of one element that take the same kinds of award."""

    element: Element
    takes: list[str]
    best: Count
    weight: Count = 1
    subjects_for_weight: Count = 1


class Progress8Settings(Section):
    """The section `[progress8]`."""

    starting_point: Literal["auto", "ks2", "baseline"]
    no_entry_grades: list[str]
    no_score_codes: list[str]
    unknown_subjects: Literal["open", "refuse"]
    largest_school_without_results: Count
    years_without_national: list[int]
    forecast_years: list[int]
    band_pupils: Count
    most_bands: Count
    min_pupils: Count
    min_coverage: Annotated[float, Field(ge=0, le=100)]
    interval_z: Positive
    well_from: Positive
    subjects: dict[str, str]
    nominal_scores: dict[str, ScaledScore]
    nominal_scores_by_year: dict[Annotated[str, Field(pattern=r"^\d{4}$")], dict[str, ScaledScore]]
    slots: list[Slots]

    @property
    def kinds(self) -> list[str]:
        """Every kind of award that a slot takes, and the kind that none does."""
        return list(dict.fromkeys([*(kind for slots in self.slots for kind in slots.takes), NO_SLOT]))

    @property
    def codes_without_a_score(self) -> list[str]:
        """Those that are set, and the usual ones for which no nominal score is."""
        return [*self.no_score_codes, *(code for code in BELOW_THE_TESTS if code not in self.nominal_scores)]

    def divisor(self, element: str) -> int:
        """How many grades an element holds, or the whole of Attainment 8: by default 2, 2, 3 and 3, and 10 in all."""
        return sum(slots.best * slots.weight for slots in self.slots if element in (slots.element, OVERALL))

    @model_validator(mode="after")
    def _slots_are_whole(self) -> Self:
        if empty := [element for element in ELEMENTS if not self.divisor(element)]:
            raise ValueError(f"slots replaces the whole list, and yours has none for {', '.join(empty)}")
        for subject, kind in self.subjects.items():
            if kind not in self.kinds:
                raise ValueError(f"subjects gives {subject!r} the slot {kind!r}; use one of {', '.join(self.kinds)}")
        return self
