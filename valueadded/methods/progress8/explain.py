"""Attainment 8 and Progress 8 in `explain` and `diff`: the score, its arithmetic, and then each pupil's slots."""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import pandas as pd

from valueadded.audit.blocks import Block, Heading, Rows, exact, short, source_rows
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import Records, grouped, plain
from valueadded.methods.progress8 import tables
from valueadded.methods.progress8.awards import awarded_without_exams
from valueadded.methods.progress8.basis import BASES, yardstick
from valueadded.methods.progress8.input_tables import ELEMENT_NAMES
from valueadded.methods.progress8.measure import (
    ATTAINMENT_8,
    PROGRESS_8,
    SUBJECT_PROGRESS,
    attainment_title,
    basis_sentence,
    progress_title,
)
from valueadded.methods.progress8.settings import ELEMENTS, OVERALL, Progress8Settings
from valueadded.methods.progress8.subject_progress import with_expected
from valueadded.reports.numbers import number, signed
from valueadded.reports.rendering import records

WHY_NOT = {
    tables.NOT_IN_COHORT: "the pupil is not in ks4_pupils",
    tables.NO_ENTRY: "this grade is no entry",
    tables.SAID_DISCOUNTED: "the file says that it is discounted",
    tables.DISCOUNTED: "discounted, because an AS level, an earlier entry or a better one counts in its place",
    tables.FITS_NO_SLOT: "no slot takes this subject",
    tables.OUTSCORED: "the slots that take it hold awards as good or better",
}
Row = dict[str, Any]


class Progress8Explainer(Explainer):
    """The part of `explain` and `diff` for Attainment 8 and Progress 8."""

    def school(self, school: str) -> Explanation | None:
        """A school's scores, their arithmetic, and each pupil's slots."""
        if not (found := trace_school(self.records, school)):
            return None
        rules = self.settings.progress8
        (row,) = records(self.records.where("school_progress8", self.year, school_id=[school]))
        subjects = [SUBJECT_PROGRESS.result(SimpleNamespace(**each)) for each in found["subjects"]]
        return Explanation(
            {"progress8": found},
            [PROGRESS_8.result(row), ATTAINMENT_8.result(row), *(each for each in subjects if each.value is not None)],
            [*_school(found, rules), *_subjects(found["subjects"], rules)],
            [*(block for pupil in found["pupils"] for block in _pupil(pupil, rules)), *_entries(found["subjects"])],
        )

    def student(self, student: str) -> Explanation | None:
        """A pupil's slots, estimate and Progress 8."""
        if not (found := trace_pupil(self.records, student)):
            return None
        return Explanation({"progress8": found}, arithmetic=list(_pupil(found, self.settings.progress8)))


def _school(school: Row, rules: Progress8Settings) -> Iterator[Block]:
    pupils, n, title = school["pupils"], school["n_included"], progress_title(school["basis"])
    yield Heading(f"{attainment_title(school['basis'])} and {title if title == 'Progress 8' else title.lower()}")
    if school["attainment8"] is not None:
        total = math.fsum(pupil["attainment8"] for pupil in pupils)
        mean = f"{short(total)} / {len(pupils)} = {short(total / len(pupils))}"
        yield f"Attainment 8: {mean}, which rounds to {number(school['attainment8'], 1)}"
    if school["english_maths_4"] is not None:
        for name, grade in tables.THRESHOLDS.items():
            reached = sum(pupil["english_maths"] >= grade for pupil in pupils)
            yield f"Grade {grade} or better in English and maths: {reached} / {len(pupils)}, which is {school[name]}%"
    if n:
        yield basis_sentence(school["basis"], school["national_table"])
    if school["progress8"] is not None:
        total = math.fsum(pupil["progress8"] for pupil in pupils if pupil["progress8"] is not None)
        yield f"{title}: {exact(total)} / {n} = {exact(total / n)}, which rounds to {signed(school['progress8'])}"
    if school["band"] is not None:
        (spread,) = (row for row in school["spreads"] if row["element"] == OVERALL)
        supplied = source_rows(row for row in school["spread_rows"] if row["element"] == OVERALL)
        margin = rules.interval_z * spread["sd"] / math.sqrt(n)
        yield (
            f"Bounds: {exact(total / n)} ± {rules.interval_z:g} × {short(spread['sd'])} / √{n} = "
            f"{exact(total / n - margin)} to {exact(total / n + margin)}, which round to {signed(school['lower'])} and "
            f"{signed(school['upper'])}. The spread is "
            + (f"the national one ({supplied})." if spread["source"] == tables.NATIONAL else "that of this cohort.")
        )
    yield Rows(
        ["pupils", "element", "included", "points", "progress", "lower", "upper", "band, or why withheld"],
        (
            (
                row["pupils"],
                "Overall" if row["element"] == OVERALL else ELEMENT_NAMES[row["element"]],
                f"{row['n_included']} of {row['n_pupils']}",
                number(row["attainment"], 1),
                *(signed(row[figure]) for figure in ("progress", "lower", "upper")),
                row["band"] or row["withheld_reason"],
            )
            for row in school["elements"]
        ),
    )


def _subjects(subjects: list[Row], rules: Progress8Settings) -> Iterator[Block]:
    if not subjects:
        return
    yield Heading("Progress in each GCSE")
    yield (
        "Progress is the total of grades less that of expected grades, over the n entries that have one. Its bounds "
        f"are ± {rules.interval_z:g} × √(the total of their variances) / n."
    )
    rows = []
    for row in subjects:
        included = [entry for entry in row["entries"] if entry["expected"] is not None]
        totals = [short(math.fsum(each[name] or 0 for each in included)) for name in ("grade", "expected", "variance")]
        figures = [signed(row[name]) for name in ("progress", "lower", "upper")]
        rows.append([row["subject"], len(included), *totals, *figures, row["withheld_reason"] or row["basis"]])
    yield Rows(
        ["subject", "n", "grades", "expected", "variances", "progress", "lower", "upper", "basis, or why withheld"],
        rows,
    )


def _entries(subjects: list[Row]) -> Iterator[Block]:
    for row in subjects:
        yield Heading(f"Entries in {row['subject']}")
        figures = ["starting_point", "grade", "expected", "variance"]
        yield Rows(
            ["pupil", *(name.replace("_", " ") for name in figures), "input row"],
            (
                [each["pupil_id"], *(short(each[name]) for name in figures), source_rows([each])]
                for each in row["entries"]
            ),
        )


def _pupil(pupil: Row, rules: Progress8Settings) -> Iterator[Block]:
    where = f", school {pupil['school_id']} ({source_rows([pupil['record']])})" if "record" in pupil else ""
    yield Heading(f"Pupil {pupil['pupil_id']}, key stage 4{where}")
    if pupil["awards"]:
        yield Rows(["subject", "grade", "date", "points", "input row", "slot"], _award_rows(pupil["awards"], rules))
    else:
        yield "The pupil has no awards."
    if "record" not in pupil:
        return
    parts = " + ".join(f"{ELEMENT_NAMES[element]} {short(pupil[element])}" for element in ELEMENTS)
    yield f"Attainment 8: {parts} = {short(pupil['attainment8'])}"
    yield from _progress(pupil, rules)
    for row in pupil["differences"]:
        yield f"The Department's {row['figure']} is {short(row['dfe'])}, and ours is {short(row['ours'])}."


def _award_rows(awards: list[Row], rules: Progress8Settings) -> Iterator[list[str | None]]:
    """The awards that fill slots, in the slots' order, and then the rest."""
    full_weight = {slots.element: slots.weight for slots in rules.slots}
    filled = dict.fromkeys(ELEMENTS, 0)
    for award in sorted(awards, key=lambda each: (tables.USES.index(each["use"]), -(each["points"] or 0))):
        use = award["use"]
        if use in WHY_NOT:
            slot = f"None: {WHY_NOT[use]}"
        else:
            filled[use] += 1
            several = sum(slots.best for slots in rules.slots if slots.element == use) > 1
            slot = ELEMENT_NAMES[use] + f" {filled[use]}" * several
            if award["weight"] > 1:
                slot += ", doubled" if award["weight"] == 2 else f", counted {award['weight']} times"
            elif full_weight[use] > 1:
                slot += ", not doubled, because the pupil did not enter both subjects"
        slot += ". It has no points, as it was awarded in 2020 or 2021" * award["without_exams"]
        subject = award["subject"] + " (second award)" * (award["part"] == 2)
        yield [subject, award["grade"], award["date"], short(award["points"]), source_rows([award]), slot]


def _progress(pupil: Row, rules: Progress8Settings) -> Iterator[str]:
    record, group = pupil["record"], pupil["group"]
    if pupil["starting_point"] is not None:
        tests = f"reading {record['ks2_reading'] or 'blank'} and maths {record['ks2_maths'] or 'blank'}"
        by_baseline = yardstick(pupil["basis"]) in (BASES["baseline"], BASES["own table"])
        origin = "the baseline" if by_baseline else f"key stage 2 {tests}"
        yield f"Starting point: {short(pupil['starting_point'])}, from {origin}"
    if group is None:
        yield f"The pupil has no progress score: {pupil['reason']}."
        return
    source = source_rows([group["record"]]) if group["record"] else f"the mean of its {group['n_pupils']:,} pupils here"
    yield f"Estimate: {short(pupil['estimate'])}, for the group from {short(group['group_from'])} ({source})"
    raised = pupil["progress8"] != pupil["progress8_unadjusted"]
    yield (
        f"{progress_title(pupil['basis'])}: ({short(pupil['attainment8'])} - {short(pupil['estimate'])}) / "
        f"{rules.divisor(OVERALL)} = {exact(pupil['progress8_unadjusted'])}"
        + (f", raised to the group's floor of {exact(pupil['progress8'])}" if raised else "")
    )


def trace_school(records: Records, school: str) -> Row | None:
    """Every figure and input row behind a school's scores, or None if the year does not have the school."""
    year = records.publication.year
    if not (scores := plain(records.where("school_progress8", year, school_id=[school]))):
        return None
    pupils = _pupils(records, records.where("pupil_progress8", year, school_id=[school]))
    return scores[0] | {
        "elements": plain(records.where("progress8_elements", year, school_id=[school])),
        "spreads": plain(records.where("progress8_basis", year)),
        "spread_rows": plain(records.where("progress8_spreads", year)),
        "pupils": pupils,
        "subjects": [
            row | {"entries": _trace_entries(records, row["subject"], pupils)}
            for row in plain(records.where("subject_progress", year, school_id=[school]))
        ],
    }


def _trace_entries(records: Records, subject: str, pupils: list[Row]) -> list[Row]:
    entries = pd.DataFrame(
        (pupil["pupil_id"], pupil["starting_point"], award["points"], award["file"], award["row"])
        for pupil in pupils
        for award in pupil["awards"]
        if award["gcse"] == subject and award["part"] == 1
    ).set_axis(["pupil_id", "starting_point", "grade", "file", "row"], axis=1)
    bands = records.where("subject_bands", records.publication.year, subject=[subject]).sort_values("group_from")
    return plain(with_expected(entries.astype({"starting_point": float}), bands))


def trace_pupil(records: Records, pupil: str) -> Row | None:
    """A pupil who has results but is in no cohort has only `awards`."""
    if scored := _pupils(records, records.where("pupil_progress8", records.publication.year, pupil_id=[pupil])):
        return scored[0]
    awards = _awards(records, [pupil])
    return {"pupil_id": pupil, "awards": awards[pupil]} if awards else None


def _pupils(records: Records, scores: pd.DataFrame) -> list[Row]:
    if scores.empty:
        return []
    year, ids = records.publication.year, list(scores["pupil_id"])
    listed = grouped(records.where("ks4_pupils", year, pupil_id=ids), "pupil_id")
    differences = grouped(records.where("progress8_differences", year, pupil_id=ids), "pupil_id")
    supplied = {row["ks2_from"]: row for row in plain(records.where("progress8_estimates", year))}
    groups = {
        row["group_from"]: row | {"record": supplied[row["group_from"]] if row["source"] == "national" else None}
        for row in plain(records.where("prior_attainment_groups", year))
    }
    awards = _awards(records, ids)
    return [
        pupil
        | {
            "record": listed[pupil["pupil_id"]][0],
            "group": groups.get(pupil["group_from"]),
            "awards": awards.get(pupil["pupil_id"], []),
            "differences": differences.get(pupil["pupil_id"], []),
        }
        for pupil in plain(scores)
    ]


def _awards(records: Records, pupils: list[str]) -> dict[str, list[Row]]:
    year = records.publication.year
    results = records.where("ks4_results", year, pupil_id=pupils)
    if results.empty:
        return {}
    used = records.where("award_slots", year, award=results.index.tolist()).drop(columns="year")
    # Release 2 recorded no `pupil`, and gave such grades their points.
    results = results.assign(without_exams=awarded_without_exams(results, year) & ("pupil" in used))
    awards = used.drop(columns="pupil", errors="ignore").join(results.drop(columns="points"), on="award")
    return grouped(awards.drop(columns="award"), "pupil_id")
