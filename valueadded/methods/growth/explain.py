"""A teacher's, a school's or a student's growth, from each earlier score to what was borrowed."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from valueadded.audit.blocks import Block, Heading, Rows, exact, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import grouped, plain
from valueadded.methods.growth.appeal import AGREES_WITHIN, summarise
from valueadded.methods.growth.design import WINDOWS
from valueadded.methods.growth.estimates import VALUE_PARTS
from valueadded.methods.growth.evidence import OTHER_EVIDENCE, STUDENT, Evidence, trace_students
from valueadded.methods.growth.left_out import NOT_TESTED_STUDENT
from valueadded.methods.growth.measure import ONE_CLASS, VALUE_ADDED, covered, rests_on_one_class, short_verdict
from valueadded.methods.growth.results import why_unreported
from valueadded.methods.growth.standard_errors import SE_PARTS
from valueadded.methods.growth.tables import ADJUSTMENTS, TABLES
from valueadded.records.us.pages import grade_title
from valueadded.records.us.subjects import HOMEROOM
from valueadded.reports.results import Result

Row = dict[str, Any]
PART_WORDS = ("experience", "the school", "teaching in any subject", "teaching in this subject")
OF_SCHOOLS_ALONE = {"from_feeder": "what its grades gain beyond their teachers", "from_limit": "the limit"}
EVIDENCE_WORDS = (
    "for weighing these students by precision and sharing,",
    "from their school's other classes,",
    "from other schools, which set the average and the allowance for intake",
)
FURTHER_PARTS = ["own_weight", "unshrunken", "from_limit", "from_feeder"]
COMPARISONS = {
    "within_school": ("Within the school", "value-added less that of the school's other teachers of the subject"),
    "among_similar": ("Among similar schools", "value-added less what intake and poverty predict across schools"),
}
PERSONAL_VERDICT = (
    "this rule: above or below needs the range and the raw growth on one side of 0, and the result within the school, "
    "if any, on that side by a standard error"
)
SE_WORDS = (
    *("the model's error", "doubt in the variances", "doubt in the intake"),
    *("what no score shows", "resting on one earlier class", "the limit on shrinkage"),
)


class GrowthExplainer(Explainer):
    """The growth model's part of `explain` and `diff`."""

    @property
    def years(self) -> list[int]:
        """Those of the longest window that were modelled."""
        window = range(self.year - max(WINDOWS) + 1, self.year + 1)
        return [year for year in window if len(self.records.where("growth_models", year))]

    def teacher(self, teacher: str) -> Explanation | None:
        """A teacher's results, with each student who counted and each who did not."""
        results, no_result = self._results(["teacher_growth", "teacher_composite"], teacher_id=[teacher])
        counted, left_out = [], []
        for year in self.years:
            own = self.records.where("shares", year, teacher_id=[teacher])
            traces = trace_students(self.records, year, set(own["student_id"]))
            reasons = self._reasons(year, set(own["student_id"]))
            rosters = self._roster_rows(year, teacher_id=[teacher])
            for key, share in own.groupby(STUDENT)["share"].sum().items():
                if key in traces:
                    counted.append(traces[key] | {"share": share, "roster_rows": _covering(rosters, *key)})
                else:
                    why = reasons.get(key, NOT_TESTED_STUDENT)
                    left_out.append({"year": year, **dict(zip(STUDENT, key, strict=True)), "reason": why})
        if not (results or no_result or counted or left_out):
            return None
        data = {"results": results, "no_result": no_result, "students": counted, "left_out": left_out}
        detail = [*_student_blocks(counted), *_left_out_blocks(left_out)]
        return replace(_explanation(data, detail), summary=summarise(data, self.year, self.settings))

    def school(self, school: str) -> Explanation | None:
        """A school's results, with its sections."""
        results, no_result = self._results(["school_growth"], school_id=[school])
        if not (results or no_result):
            return None
        shown = ["year", "subject", "grade", "class_id", "teacher_id", "n_effective", "raw_growth"]
        sections = pd.concat(self.records.where("growth_sections", year, school_id=[school]) for year in self.years)
        rows = plain(sections[shown].sort_values(shown[:5]))
        detail: list[Block] = [
            Heading("Growth model: the school's classes"),
            "A result's raw growth is the mean of its classes', weighted by their shares. Explain a teacher or a "
            "student to see the scores. A blank teacher has the students whom no roster claims.",
            Rows(
                ["Year", "Subject", "Grade", "Class", "Teacher", "Shares", "Raw growth"],
                [
                    [*(row[name] for name in shown[:5]), short(row["n_effective"]), exact(row["raw_growth"])]
                    for row in rows
                ],
            ),
        ]
        return _explanation({"results": results, "no_result": no_result, "sections": rows}, detail)

    def student(self, student: str) -> Explanation | None:
        """A student's expected scores, and the teachers who share in their growth."""
        rosters = self._roster_rows(self.year, student_id=[student])
        traces = trace_students(self.records, self.year, [student])
        scores = [trace | {"roster_rows": _covering(rosters, *key)} for key, trace in traces.items()]
        left_out = [
            {"year": self.year, "subject": subject, "student_id": student, "reason": reason}
            for (subject, _), reason in self._reasons(self.year, {student}).items()
        ]
        if not (scores or left_out):
            return None
        shares = self.records.where("shares", self.year, student_id=[student])
        shares = plain(shares[["subject", "school_id", "class_id", "teacher_id", "share"]])
        arithmetic = [*_student_blocks(scores), *_left_out_blocks(left_out)]
        if shares:
            rows = [[*list(row.values())[:-1], short(row["share"])] for row in shares]
            arithmetic += [
                "The student counts toward these teachers.",
                Rows(["Subject", "School", "Class", "Teacher", "Share"], rows),
            ]
        return Explanation(
            {"growth": {"scores": scores, "left_out": left_out, "shares": shares}}, arithmetic=arithmetic
        )

    def _other_evidence(self, results: pd.DataFrame, owner: str) -> pd.DataFrame:
        models = {window: Evidence(self.records, self.year, window, self.settings) for window in set(results["window"])}
        # Earlier releases left the feeder effects out of a school's result.
        with_feeder = owner == "school_id" and results["from_feeder"].notna().all()
        parts = [
            models[row["window"]].other_evidence(
                row[[owner, "subject", "grade"]].dropna(), row["from_own_students"], with_feeder
            )
            for _, row in results.iterrows()
        ]
        return pd.DataFrame(parts, results.index, OTHER_EVIDENCE, dtype=float)

    def _roster_rows(self, year: int, **whose: list[str]) -> dict[str, list[Row]]:
        rows = self.records.where("rosters", year, **whose).dropna(subset="file")
        return grouped(rows[["student_id", "subject", "teacher_id", "file", "row"]], "student_id")

    def _reasons(self, year: int, students: set[str]) -> dict[tuple[str, str], str]:
        return dict(self.records.where("unmodelled_scores", year, student_id=students).set_index(STUDENT)["reason"])

    def _results(self, tables: list[str], **owner: list[str]) -> tuple[list[Row], list[Row]]:
        """The reported results with their parts, and the estimates that are not reported."""
        estimates = self.records.where("growth_estimates", self.year, **owner)
        if estimates.empty:
            return [], []
        key = ["window", "subject", "grade"]
        reported = pd.concat(self.records.where(table, self.year, **owner) for table in tables)
        reported = reported.reindex(columns=reported.columns.union(key, sort=False)).astype(estimates[key].dtypes)
        former_names = [column.formerly for column in TABLES["growth_estimates"].columns if column.formerly]
        rows = reported.merge(estimates[[*key, *VALUE_PARTS, *SE_PARTS, *former_names, *FURTHER_PARTS]], on=key)
        rows["from_limit"] = rows["from_limit"].fillna(0)  # Earlier releases had no limit.
        rows["from_own_students"] = rows["own_weight"] * rows["raw_growth"]
        rows[list(OTHER_EVIDENCE)] = self._other_evidence(rows, *owner)
        rows["from_other_evidence"] = rows[list(OTHER_EVIDENCE)].sum(axis=1)
        rows = rows.sort_values(key, ascending=[False, True, True], na_position="first")
        unreported = estimates.assign(reason=why_unreported(estimates, self.settings)).dropna(subset="reason")
        return plain(rows), plain(unreported[[*key, "n_effective", "reason"]])


def _covering(rosters: dict[str, list[Row]], subject: str, student: str) -> list[Row]:
    """A student's roster rows for a subject, or else those of their homeroom."""
    rows = rosters.get(student, [])
    own = [row for row in rows if row["subject"] == subject]
    return own or [row for row in rows if row["subject"] == HOMEROOM]


def _label(row: Row) -> str:
    grade = "" if row["grade"] is None else f", {grade_title(row['grade'])}"
    years = "this year" if row["window"] == 1 else "up to three years"
    return f"{covered(row['subject'])}{grade}, {years}"


def _explanation(data: dict[str, list[Row]], detail: list[Block]) -> Explanation:
    results = [_result(row) for row in data["results"] if row["grade"] is None]
    results += [
        Result(_label(row), None, sentence=f"There is no result, because {row['reason']}.")
        for row in data["no_result"]
        if row["grade"] is None
    ]
    arithmetic = [block for row in data["results"] for block in _arithmetic(row)]
    return Explanation({"growth": data}, results, arithmetic, detail)


def _result(row: Row) -> Result:
    result = VALUE_ADDED.result(SimpleNamespace(**row), _label(row))
    sentence = (
        f"{result.sentence} Of the result, {row['borrowed']:.0%} is borrowed from other evidence than these scores."
    )
    if not row["calibrated"]:
        sentence += " It is not calibrated: too few teachers are seen in two years."
    if round(row["old_test_share"], 2):
        sentence += f" For {row['old_test_share']:.0%} of its students, the last test was more than a year before."
    if rests_on_one_class(SimpleNamespace(**row)):
        sentence += f" {ONE_CLASS[0].upper()}{ONE_CLASS[1:]}"
    return replace(result, sentence=sentence)


def _arithmetic(row: Row) -> list[Block]:
    sources = dict(zip(VALUE_PARTS, PART_WORDS, strict=True))
    sources |= {name: words for name, words in OF_SCHOOLS_ALONE.items() if row[name]}
    parts = " ".join(f"{exact(row[name])} for {words}" for name, words in sources.items())
    se_parts = ", ".join(f"{row[name] or 0:.4f} for {words}" for name, words in zip(SE_PARTS, SE_WORDS, strict=True))
    total = row["from_own_students"] + row["from_other_evidence"] + row["from_limit"]
    added, limited = "the last two added", []
    if row["from_limit"]:
        added = "the last three added"
        how = f"unshrunken, the result is {exact(row['unshrunken'])}, and a school is shrunk only so far in a subject"
        limited = [("Given back by the limit", exact(row["from_limit"]), how)]
    if abs(total - row["value_added"]) > AGREES_WITHIN:
        added += f". THIS DOES NOT AGREE with the published {exact(row['value_added'])}, so please report it"
    others = " ".join(f"{exact(row[name])} {words}" for name, words in zip(OTHER_EVIDENCE, EVIDENCE_WORDS, strict=True))
    steps = [
        (
            "Students' mean score",
            exact(row["mean_z"]),
            f"{row['n_students']:,} test scores, weighted by shares that total {short(row['n_effective'])}",
        ),
        ("Their mean expected score", exact(row["mean_expected"]), "from their earlier scores and records"),
        ("Raw growth", exact(row["raw_growth"]), "the first less the second"),
        ("Kept from these students", exact(row["from_own_students"]), f"raw growth × {row['own_weight']:.4f}"),
        ("From other evidence", exact(row["from_other_evidence"]), others),
        *limited,
        ("Value-added", exact(total), added),
        ("The same, by source", exact(sum(row[name] for name in sources)), parts),
        ("Standard error", f"{row['se']:.4f}", f"the root of the sum of squares of {se_parts}"),
        ("Growth index", exact(row["growth_index"]), "value-added / standard error"),
    ]
    for name, (step, how) in COMPARISONS.items():
        if row.get(name) is not None:
            steps.append((step, exact(row[name]), f"{how}, with a standard error of {row[f'{name}_se']:.4f}"))
    rule = PERSONAL_VERDICT if "within_school" in row and row["verdict"] else "whether the range holds 0"
    steps.append(("Verdict", "", f"{short_verdict(SimpleNamespace(**row))}, by {rule}"))
    return [Heading(_label(row)), Rows(["Step", "Z-scores", "How"], steps)]


def _student_blocks(students: list[Row]) -> list[Block]:
    if not students:
        return []
    scores = [
        [
            *(row[name] for name in ("year", "subject", "student_id")),
            *(short(row.get(name)) for name in ("share", "actual_score")),
            f"{row['expected_score']:.1f}",
            *(exact(row[name]) for name in ("forecast", *ADJUSTMENTS, "expected", "z", "residual")),
            _where(row),
        ]
        for row in students
    ]
    earlier: list[list[Any]] = []
    for row in students:
        who = [row["year"], row["subject"], row["student_id"]]
        earlier.append([*who, "the average", *[None] * 4, exact(row["mean_forecast"]), None])
        for score in row["earlier_scores"]:
            test = " ".join(str(score[name] or "") for name in ("earlier_subject", "earlier_test", "season", "year"))
            figures = [exact(score[name]) for name in ("z", "earlier_mean", "coefficient", "contribution")]
            earlier.append([*who, " ".join(test.split()), short(score["scale_score"]), *figures, _where(score)])
    named = ["Year", "Subject", "Student"]
    return [
        Heading("Growth model: expected and actual scores"),
        "In z-scores, the expected score is the forecast plus four adjustments: for the curve, for the student's "
        "record, for last year's class and for test error. Growth is the actual z-score less the expected one.",
        Rows(
            [
                *named,
                "Share",
                "Score",
                "Expected",
                "Forecast",
                "Curve",
                "Record",
                "Last class",
                "Error",
                "Expected z",
                "z",
                "Growth",
                "Input",
            ],
            scores,
        ),
        Heading("Growth model: forecasts from earlier scores"),
        "Each earlier score adds its weight × (its z-score less the mean). A student's rows add up to their forecast.",
        Rows([*named, "From", "Score", "z", "Mean", "Weight", "Adds", "Input"], earlier),
    ]


def _where(row: Row) -> str | None:
    return source_rows([*([row] if row["file"] else []), *row.get("roster_rows", [])]) or None


def _left_out_blocks(students: list[Row]) -> list[Block]:
    rows = Rows(["Year", "Subject", "Student", "Reason"], [list(row.values()) for row in students])
    return [Heading("Growth model: students who do not count"), rows] if students else []
