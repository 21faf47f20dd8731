"""The median lines in `explain` and `diff`: the score, its arithmetic, and then the pupils."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from valueadded.audit.blocks import Block, Heading, Rows, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.methods.median_lines.measure import SCORE, line_title, with_yardsticks, yardstick_words
from valueadded.methods.median_lines.trace import trace_pupil, trace_school
from valueadded.reports.numbers import number
from valueadded.reports.rendering import records

Row = dict[str, Any]
SOURCES = {
    "fitted": "The median line is fitted to the pupils in these data.",
    "published": "The median line is the national one that was published for 2004.",
    "supplied": "The median line was supplied with the data.",
}


class SchoolExplainer(Explainer):
    always: ClassVar[Mapping[str, Sequence[str]]] = {"school": ("measures", "in_no_cohort", "school_rows")}

    def school(self, school: str) -> Explanation | None:
        if not (found := trace_school(self.records, school)):
            return None
        scores = self.records.where("school_value_added", self.year, school_id=[school])
        shown = records(with_yardsticks(scores, self.records.where("national_figures", self.year), self.settings))
        measures = {measure["measure"]: measure for measure in found["measures"]}
        detail: list[Block] = [
            f"The school's type is {row['type'] or 'mainstream'} ({source_rows([row])})."
            for row in found["school_rows"]
        ]
        for row in shown:
            for pupil in (*measures[row.measure]["pupils"], *measures[row.measure]["left_out"]):
                detail += _pupil(pupil, row.measure)
        if found["in_no_cohort"]:
            rows = ((row["pupil_id"], row["reason"], source_rows([row["record"]])) for row in found["in_no_cohort"])
            detail += [Heading("Pupils in no cohort"), Rows(["pupil", "why", "input row"], rows)]
        arithmetic = [block for row in shown for block in _score(measures[row.measure], row)]
        return Explanation(found, [SCORE.result(row) for row in shown], arithmetic, detail)

    def student(self, student: str) -> Explanation | None:
        if not (found := trace_pupil(self.records, student)):
            return None
        blocks = [block for pupil in found["measures"] for block in _pupil(pupil, pupil["measure"])]
        blocks += [f"The pupil is in no cohort. The reason is: {row['reason']}." for row in found["in_no_cohort"]]
        return Explanation({"school": found}, arithmetic=blocks)


def _score(measure: Row, shown: Any) -> Iterator[Block]:
    yield Heading(line_title(measure["measure"], measure["school_type"]))
    if measure["line_source"]:
        rows = f" Its bands are in {source_rows(measure['line_rows'])}." if measure["line_source"] == "supplied" else ""
        yield SOURCES[measure["line_source"]] + rows
    yield f"Coverage: {measure['n_included']} of {measure['n_cohort']} pupils = {number(measure['coverage'], 1)}%"
    if measure["score"] is None:
        return
    n, mean = measure["n_included"], short(measure["value_added"])
    yield f"Value added: {short(measure['total_value_added'])} / {n} = {mean}"
    yield f"Score: {short(measure['base'])} + {mean}, rounded half up = {number(measure['score'], 1)}"
    if measure["se"] is not None:
        spread = f"the spread of pupils on the line, {short(measure['line_sd'])}"
        yield f"Standard error: {spread} / √{n} = {short(measure['se'])}"
    if SCORE.result(shown).verdict:
        yield (
            f"The range from {short(shown.score_lower)} to {short(shown.score_upper)} "
            f"{'excludes' if measure['significant'] else 'includes'} {yardstick_words(shown, False)}."
        )


def _pupil(pupil: Row, measure: str) -> Iterator[Block]:
    yield Heading(f"Pupil {pupil['pupil_id']}, {line_title(measure).lower()} ({source_rows([pupil['record']])})")
    if "reason" in pupil:
        yield f"Left out: {pupil['reason']}."
    else:
        score, band, output, median, gain = (
            short(pupil[name]) for name in ("input_score", "input_from", "output_score", "median", "value_added")
        )
        yield f"Input {score} is in the band from {band}. Output {output} - median {median} = value added {gain}."
    if tests := pupil["key_stage_results"]:
        yield Rows(
            ["test", "outcome", "points", "input row"],
            (
                (
                    row["subject"],
                    row["outcome"],
                    "disregarded" if row["points"] is None else short(row["points"]),
                    source_rows([row]),
                )
                for row in tests
            ),
        )
    if pupil["awards"] and "reason" not in pupil:
        yield Rows(
            ["award", "subject", "grade", "use", "volume", "points", "volume counted", "points counted", "input row"],
            (
                (
                    *(row[name] for name in ("qualification", "subject", "grade", "use")),
                    *(short(row[name]) for name in ("volume", "points", "counted_volume", "counted_points")),
                    source_rows([row]),
                )
                for row in pupil["awards"]
            ),
        )
