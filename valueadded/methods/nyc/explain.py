"""New York's results in `explain` and `diff`: the result, its arithmetic, and then the students."""

from collections.abc import Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, ClassVar

import pandas as pd

from valueadded.audit.blocks import DECIMALS, Block, Heading, Rows, exact, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.core.text import counted, some_of
from valueadded.methods.nyc.appeal import summarise
from valueadded.methods.nyc.measure import (
    RATINGS,
    VALUE_ADDED,
    cautions_of,
    in_shown_unit,
    unit_title,
    with_centring,
)
from valueadded.methods.nyc.tables import CELL, MOBILE, UNIT, UNKNOWN
from valueadded.methods.nyc.trace import trace_student, trace_teacher
from valueadded.records.us.pages import cell_title, grade_title, period_title, subject_title
from valueadded.reports.hooks import names_in
from valueadded.reports.numbers import number, school_year
from valueadded.reports.rendering import records

Row = dict[str, Any]
OF_A_SCHOOL = [
    *("window", *UNIT, "n_students", "value_added", "lower", "upper"),
    *("percentile", "percentile_lower", "percentile_upper"),
]


class TeacherExplainer(Explainer):
    """New York's part of `explain` and `diff`."""

    always: ClassVar[Mapping[str, Sequence[str]]] = {
        "teacher": ("results", "no_result", "years"),
        "school": ("teachers", "grade_totals"),
    }

    def teacher(self, teacher: str) -> Explanation | None:
        """A teacher's results, their arithmetic, and each year's students."""
        if not (found := trace_teacher(self.records, teacher)):
            return None
        shown = self._shown({result["teacher_id"] for result in found["results"]})
        longest = {title(row, teacher): row for row in shown}
        arithmetic: list[Block] = [text for label, row in longest.items() for text in cautions_of(row, label)]
        partners = self._partners(teacher)
        arithmetic += _no_results(found["no_result"], partners)
        for result, row in sorted(zip(found["results"], shown, strict=True), key=lambda pair: -pair[1].window):
            arithmetic += _arithmetic(result, row, found["years"])
        detail = [block for year in reversed(found["years"]) for block in _roster(year)]
        results = [VALUE_ADDED.result(row, label) for label, row in longest.items()]
        return Explanation(found, results, arithmetic, detail, summarise(found, longest.values(), partners, self.year))

    def _partners(self, teacher: str) -> dict[str, str]:
        """Each of a teacher's teams, with its other members' names."""
        years = range(self.year - 2, self.year + 1)
        names = names_in(pd.concat(self.records.where("teachers", year) for year in years), "teacher_id")
        members = pd.concat(self.records.where("teaching_assignments", year) for year in years)
        teams = members.loc[members["member_id"] == teacher, "teacher_id"]
        others = members[members["teacher_id"].isin([teacher, *teams]) & (members["member_id"] != teacher)]
        return {
            str(team): some_of([names.get(each, f"teacher {each}") for each in sorted(set(ids))])
            for team, ids in others.groupby("teacher_id")["member_id"]
        }

    def _shown(self, units: set[str]) -> list[Any]:
        rows = self.records.where("teacher_value_added", self.year, teacher_id=units)
        components, ratings = (
            self.records.where(name, self.year) for name in ("variance_components", "proficiency_ratings")
        )
        rows = with_centring(rows, rows, components, ratings, self.settings.teacher.interval_z)
        rows = rows.merge(ratings[[*CELL, "sd_rating"]], how="left")
        return records(in_shown_unit(rows).sort_values([*UNIT, "window"]))

    def school(self, school: str) -> Explanation | None:
        """A school's teachers' results and its grade totals."""
        teachers = self.records.where("teacher_value_added", self.year, school_id=[school])[OF_A_SCHOOL]
        totals = self.records.where("grade_totals", self.year, school_id=[school])
        if teachers.empty:
            return None
        rows = pd.concat([teachers, totals.assign(teacher_id="grade total")]).sort_values(
            [*CELL, "window"], kind="stable"
        )
        table = Rows(
            ["subject and grade", "years", "teacher", "students", "percentile (range)"],
            (
                (
                    cell_title(row["subject"], row["grade"]),
                    "this year" if row["window"] == 1 else "up to three",
                    *(row["teacher_id"], row["n_students"], _percentile(row)),
                )
                for row in plain(rows)
            ),
        )
        said = "A grade total is the mean of its teachers' percentiles. `explain --teacher` traces each teacher."
        return Explanation({"teachers": plain(teachers), "grade_totals": plain(totals)}, arithmetic=[said, table])

    def student(self, student: str) -> Explanation | None:
        """A student's predicted scores, or why they were left out."""
        if not (found := trace_student(self.records, student)):
            return None
        blocks = [block for row in found["modelled"] for block in _prediction(row)]
        for row in found["left_out"]:
            subject = subject_title(row["subject"])
            blocks.append(f"{subject}: the student is left out of the {row['left_out_of']} ({row['reason']}).")
        detail = [f"The input rows are {source_rows(found['inputs'])}."]
        return Explanation({"teacher": found}, arithmetic=blocks, detail=detail)


def _prediction(student: Row) -> Iterator[Block]:
    teacher = "no teacher" if student["teacher_id"] in (MOBILE, UNKNOWN) else f"teacher {student['teacher_id']}"
    yield Heading(cell_title(student["subject"], student["grade"]))
    yield (
        f"The student scored {short(student['actual_score'])}, and the model predicted "
        f"{number(student['predicted_score'], 1)}. In z-scores that is {exact(student['actual'])} less "
        f"{exact(student['predicted'])}, or {exact(student['residual'])}. The student is linked to {teacher}."
    )
    parts = student["terms"] | {"last year's class": student["prior_class_effect"], "constant": student["constant"]}
    yield Rows(["part of the prediction", "z-scores"], ((name, exact(value)) for name, value in parts.items() if value))


def title(row: Any, teacher: str) -> str:
    """A result's class, named fully enough to tell it from the teacher's others."""
    team = "" if row.teacher_id == teacher else f", team {row.teacher_id}"
    return unit_title(row, f"school {row.school_id}") + team


def _title(row: Row) -> str:
    return title(SimpleNamespace(**row), "" if row["teacher_id"].startswith("CO:") else row["teacher_id"])


def _no_results(rows: list[Row], partners: Mapping[str, str]) -> list[Block]:
    """One line for each class that lacks a result, which says whose it is. Its windows share a line."""
    windows: dict[tuple[str, str, str], set[int | None]] = {}
    for row in rows:
        whose = f"with {partners[row['teacher_id']]}" if row["teacher_id"] in partners else "alone"
        windows.setdefault((_class_of(row), whose, row["reason"]), set()).add(row["window"])
    lines = [
        (what, whose, "this year alone" if own == {1} else "three years" if own == {3} else "any", why)
        for (what, whose, why), own in windows.items()
    ]
    return ["These classes have no result.", Rows(["class", "taught", "period", "why"], lines)] if lines else []


def _class_of(row: Row) -> str:
    """A teacher with no student who counts may have no subject, grade or school."""
    what = "Homeroom" if row["subject"] is None else subject_title(row["subject"])
    grade = "" if row["grade"] is None else f", {grade_title(row['grade'])}"
    return what + grade + ("" if row["school_id"] is None else f", school {row['school_id']}")


def _arithmetic(result: Row, shown: Any, years: list[Row]) -> Iterator[Block]:
    variance = result["variance"]
    residuals = [
        student["residual"]
        for year in years
        for student in year["counted"]
        if year["year"] > result["year"] - result["window"] and all(student[name] == result[name] for name in UNIT)
    ]
    parts = " + ".join(
        number(part, DECIMALS) for part in (variance["signal"], variance["adjustment"], result["noise_variance"])
    )
    ratio = f"signal / (signal + adjustment + noise) = {number(variance['signal'], DECIMALS)} / ({parts})"
    bounds = f"range {exact(shown.lower_centred)} to {exact(shown.upper_centred)}, standard error {result['se']:.4f}"
    steps = [
        (
            "raw effect",
            result["raw_effect"],
            f"actual less predicted scores: {exact(sum(residuals))} / {len(residuals)} students",
        ),
        ("- context adjustment", result["context_adjustment"], "the sum of the context terms below"),
        ("- experience", result["experience_effect"], "the sum of the experience terms below"),
        ("= residual", result["teacher_residual"], ""),
        ("× reliability", result["reliability"], ratio),
        ("= peer value-added", result["peer_value_added"], "drawn toward the average, to allow for chance"),
        ("+ experience", result["experience_effect"], ""),
        ("= value-added", result["value_added"], "the column value_added"),
        ("- citywide mean", variance["mu"], ""),
        ("= result in z-scores", result["value_added_centred"], bounds),
    ]
    if shown.unit == RATINGS:
        steps.append(("× spread of ratings", shown.sd_rating, "their standard deviation in this subject and grade"))
        steps.append(
            ("= result in ratings", shown.shown, f"range {exact(shown.shown_lower)} to {exact(shown.shown_upper)}")
        )
    yield Heading(f"{_title(result)}: {period_title(result['window'], result['years_in_window']).lower()}")
    yield Rows(["step", "figure", "how"], ((name, exact(value), note) for name, value, note in steps))
    yield from _percentiles(result)
    yield Rows(
        ["term", "part", "value", "× coefficient", "= contribution"],
        (
            (row["term"], row["part"], short(row["value"]), exact(row["coefficient"]), exact(row["contribution"]))
            for row in result["terms"]
            if row["contribution"]
        ),
    )


def _percentiles(result: Row) -> Iterator[str]:
    variance = result["variance"]
    if result["percentile"] is None:
        yield "There is no percentile, because the data cannot tell these teachers apart."
        return
    sigma, peer_sigma = number(variance["sigma"], DECIMALS), number(variance["signal"] ** 0.5, DECIMALS)
    citywide = f"{exact(result['value_added_centred'])} / {sigma}"
    peer = f"({exact(result['peer_value_added'])} less the peers' mean {exact(result['peer_mu'])}) / {peer_sigma}"
    yield f"Citywide percentile: 100 × Φ({citywide}) = {_standing(result, '')}. Φ is the normal distribution."
    yield f"Percentile among peers: 100 × Φ({peer}) = {_standing(result, 'peer_')}."


def _percentile(row: Row, prefix: str = "") -> str:
    value, lower, upper = (number(row[f"{prefix}percentile{bound}"], 1) for bound in ("", "_lower", "_upper"))
    return f"{value} ({lower} to {upper})"


def _standing(result: Row, prefix: str) -> str:
    apart = ", and the range excludes the average" * result[f"{prefix}significant"]
    return f"{_percentile(result, prefix)}. The likeliest category is {result[f'{prefix}category']}{apart}"


def _roster(year: Row) -> Iterator[Block]:
    if not year["counted"] and not year["left_out"]:
        return
    yield Heading(f"The roster for {school_year(year['year'])}")
    for row in year["teacher_rows"]:
        yield f"Years of experience of {row['teacher_id']}: {short(row['experience'])} ({source_rows([row])})."
    for row in year["school_rows"]:
        if row["min_grade"] is not None and row["max_grade"] is not None:
            grades = f"{grade_title(row['min_grade'])} to {grade_title(row['max_grade'])}"
            yield f"School {row['school_id']} runs from {grades} ({source_rows([row])})."
    units: dict[str, list[Row]] = {}
    for student in year["counted"]:
        units.setdefault(_title(student), []).append(student)
    for name, students in units.items():
        yield f"{name}: {counted(len(students), 'student is', 'students are')} counted."
        yield Rows(
            ["student", "class", "score", "predicted", "prior z", "actual z", "predicted z", "residual", "input rows"],
            (
                (
                    *(row["student_id"], row["class_id"], short(row["actual_score"])),
                    number(row["predicted_score"], 1),
                    *(exact(row[figure]) for figure in ("prior", "actual", "predicted", "residual")),
                    source_rows(row["inputs"]),
                )
                for row in students
            ),
        )
    if year["left_out"]:
        yield "These students are on the roster, but are left out."
        rows = (
            (row["student_id"], row["subject"], row["reason"], source_rows(row["inputs"])) for row in year["left_out"]
        )
        yield Rows(["student", "subject", "why", "input rows"], rows)
