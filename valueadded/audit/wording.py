"""Explanations as text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from valueadded.common.text import counted
from valueadded.reports.numbers import number, signed
from valueadded.reports.pages import cell_name, line_name
from valueadded.teacher.tables import UNIT

Row = dict[str, Any]
PLACES = 4
PUPIL_RECORD = "This names pupils: treat it as a pupil record."


def columns(headings: Sequence[str], rows: Iterable[Sequence[Any]], indent: int = 2) -> Iterator[str]:
    lines = [list(headings), *(["–" if value is None else str(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield (" " * indent + "  ".join(text.ljust(width) for text, width in zip(line, widths, strict=True))).rstrip()


def _z(value: float | None) -> str:
    return signed(value, PLACES)


def _short(value: float | None) -> str:
    return "–" if value is None else f"{round(value, PLACES):z.10g}"


def _places(rows: Iterable[Row]) -> str:
    files: dict[str, list[int]] = {}
    for row in rows:
        files.setdefault(row["file"], []).append(row["row"])
    return "; ".join(f"{file} row {', '.join(map(str, sorted(set(numbers))))}" for file, numbers in files.items())


def _provenance(provenance: Row) -> Iterator[str]:
    yield f"\nPublication {provenance['publication'][:12]} of {provenance['published_at']}."
    yield "Rows are numbered as in these files:"
    yield from columns(["file", "sha256"], (file.values() for file in provenance["files"]))


def teacher_text(found: Row) -> Iterator[str]:
    yield f"Teacher {found['teacher_id']}, results for {found['year']}. {PUPIL_RECORD}"
    for year in found["years"]:
        if year["counted"] or year["left_out"]:
            yield from _roster_text(year)
    for result in found["results"]:
        yield from _result_text(result, found["years"])
    for row in found["no_result"]:
        yield f"\n{_unit_name(row)}, {row['window']}-year window: no result, because there are {row['reason']}."
    yield from _provenance(found["provenance"])


def _unit_name(row: Row) -> str:
    return f"{cell_name(row['subject'], row['grade'])}, school {row['school_id']}, teacher {row['teacher_id']}"


def _roster_text(year: Row) -> Iterator[str]:
    yield f"\n== Roster for {year['year']} =="
    for row in year["teacher_rows"]:
        yield f"Experience of {row['teacher_id']}: {_short(row['experience'])} ({_places([row])})"
    for row in year["school_rows"]:
        yield f"School {row['school_id']}: grades {row['min_grade']} to {row['max_grade']} ({_places([row])})"
    units: dict[str, list[Row]] = {}
    for student in year["counted"]:
        units.setdefault(_unit_name(student), []).append(student)
    for name, students in units.items():
        yield f"\n{name}: {counted(len(students), 'student')} counted"
        yield from columns(
            ["student", "class", "score", "predicted", "prior z", "actual z", "predicted z", "residual", "input rows"],
            (
                (
                    *(
                        row["student_id"],
                        row["class_id"],
                        _short(row["actual_score"]),
                        number(row["predicted_score"], 1),
                    ),
                    *map(_z, (row["prior"], row["actual"], row["predicted"], row["residual"])),
                    _places(row["inputs"]),
                )
                for row in students
            ),
        )
    if year["left_out"]:
        yield "\nOn the roster but left out"
        rows = ((row["student_id"], row["subject"], row["reason"], _places(row["inputs"])) for row in year["left_out"])
        yield from columns(["student", "subject", "why", "input rows"], rows)


def _result_text(result: Row, years: list[Row]) -> Iterator[str]:
    variance = result["variance"]
    residuals = [
        student["residual"]
        for year in years
        for student in year["counted"]
        if year["year"] > result["year"] - result["window"] and all(student[name] == result[name] for name in UNIT)
    ]
    held = counted(result["years_in_window"], "year")
    yield f"\n== {_unit_name(result)}: {result['window']}-year window, holding {held} =="
    terms = (row for row in result["terms"] if row["contribution"])
    yield from columns(
        ["term", "part", "value", "× coefficient", "= contribution"],
        (
            (row["term"], row["part"], _short(row["value"]), _z(row["coefficient"]), _z(row["contribution"]))
            for row in terms
        ),
    )
    parts = " + ".join(
        number(value, PLACES) for value in (variance["signal"], variance["adjustment"], result["noise_variance"])
    )
    steps = [
        ("raw effect", result["raw_effect"], f"the residuals' sum {_z(sum(residuals))} / {len(residuals)} students"),
        ("- context adjustment", result["context_adjustment"], "the context terms above"),
        ("- experience", result["experience_effect"], "the experience terms above"),
        ("= residual", result["teacher_residual"], ""),
        (
            "× reliability",
            result["reliability"],
            f"signal / (signal + adjustment + noise) = {number(variance['signal'], PLACES)} / ({parts})",
        ),
        ("= peer value-added", result["peer_value_added"], "after shrinkage"),
        ("+ experience", result["experience_effect"], ""),
        (
            "= value-added",
            result["value_added"],
            f"{_z(result['lower'])} to {_z(result['upper'])}, with se {number(result['se'], PLACES)}",
        ),
        ("- citywide mean", variance["mu"], ""),
        ("= as reports show it", result["value_added_centred"], ""),
    ]
    yield ""
    yield from columns(["step", "z-scores", ""], ((name, _z(value), note) for name, value, note in steps))
    yield from _verdict_text(result)


def _verdict_text(result: Row) -> Iterator[str]:
    variance, calibrated = result["variance"], result["calibrated"]
    if result["percentile"] is None:
        yield "  No percentile: signal is 0, so the data cannot tell these teachers apart."
    else:
        sigma, peer_sigma = number(variance["sigma"], PLACES), number(variance["signal"] ** 0.5, PLACES)
        citywide = f"{_z(result['value_added_centred'])} / {sigma}"
        peer = f"({_z(result['peer_value_added'])} less the quintile's {_z(result['peer_mu'])}) / {peer_sigma}"
        yield f"  Citywide percentile: 100 × Φ({citywide}) = {_standing(result, '')}"
        yield f"  Peer percentile, quintile {result['peer_quintile']}: 100 × Φ({peer}) = {_standing(result, 'peer_')}"
    value, lower, upper, raw = (_z(calibrated[name]) for name in ("value_added", "lower", "upper", "adjusted_effect"))
    doubt = "" if calibrated["calibrated"] else "; NOT calibrated"
    yield f"  Calibrated estimate: {value} ({lower} to {upper}), from {raw} before shrinkage{doubt}"
    if result["alone_in_group"] or result["outside_main_group"]:
        where = "alone in its connected group" if result["alone_in_group"] else "outside the largest connected group"
        yield f"  Caution: a class is {where}, so the result is weakly identified."


def _range(row: Row, prefix: str = "") -> str:
    value, lower, upper = (number(row[f"{prefix}percentile{bound}"], 1) for bound in ("", "_lower", "_upper"))
    return f"{value} ({lower} to {upper})"


def _standing(result: Row, prefix: str) -> str:
    return f"{_range(result, prefix)}, {result[f'{prefix}category']}{'*' * result[f'{prefix}significant']}"


def school_text(found: Row) -> Iterator[str]:
    yield f"School {found['school_id']}, results for {found['year']}."
    for row in found["school_rows"]:
        yield f"Type: {row['type'] or 'mainstream'} ({_places([row])})"
    for measure in found["measures"]:
        yield from _measure_text(measure)
    if found["in_no_cohort"]:
        yield "\n== In no cohort =="
        yield from columns(
            ["pupil", "why", "input row"],
            ((row["pupil_id"], row["reason"], _places([row["record"]])) for row in found["in_no_cohort"]),
        )
    if found["teachers"]:
        yield "\n== Teachers (explain --teacher traces each). A grade total is the mean of their percentiles. =="
        rows = sorted(
            [*found["teachers"], *found["grade_totals"]], key=lambda row: (row["subject"], row["grade"], row["window"])
        )
        yield from columns(
            ["subject", "grade", "window", "teacher", "students", "percentile"],
            (
                (
                    row["subject"],
                    row["grade"],
                    row["window"],
                    row.get("teacher_id", "grade total"),
                    row["n_students"],
                    _range(row),
                )
                for row in rows
            ),
        )
    yield from _provenance(found["provenance"])


def _measure_text(measure: Row) -> Iterator[str]:
    yield f"\n== {line_name(measure['measure'], measure['school_type'])}. {PUPIL_RECORD} =="
    if measure["line_source"]:
        yield f"The median line is {measure['line_source']}. {_places(measure['line_rows'])}".rstrip()
    for pupil in (*measure["pupils"], *measure["left_out"]):
        yield f"\nPupil {pupil['pupil_id']} ({_places([pupil['record']])})"
        for row in pupil["key_stage_results"]:
            points = "disregarded" if row["points"] is None else f"{_short(row['points'])} points"
            yield f"  {row['subject']} {row['outcome'] or 'blank'}: {points} ({_places([row])})"
        if pupil["awards"] and "reason" not in pupil:
            yield from columns(
                [
                    "award",
                    "subject",
                    "grade",
                    "use",
                    "volume",
                    "points",
                    "volume counted",
                    "points counted",
                    "input row",
                ],
                (
                    (
                        *(row[name] for name in ("qualification", "subject", "grade", "use")),
                        *(_short(row[name]) for name in ("volume", "points", "counted_volume", "counted_points")),
                        _places([row]),
                    )
                    for row in pupil["awards"]
                ),
            )
        if "reason" in pupil:
            yield f"  Left out: {pupil['reason']}."
        else:
            score, band, output, median, gain = (
                _short(pupil[name]) for name in ("input_score", "input_from", "output_score", "median", "value_added")
            )
            yield f"  Input {score} is in the band from {band}. Output {output} - median {median} = value added {gain}."
    yield from _score_text(measure)


def _score_text(measure: Row) -> Iterator[str]:
    yield f"\nCoverage: {measure['n_included']} of {measure['n_cohort']} = {number(measure['coverage'], 1)}%"
    if measure["score"] is None:
        yield f"The score is withheld: {measure['withheld_reason']}."
        return
    n, mean = measure["n_included"], _short(measure["value_added"])
    yield f"Value added: {_short(measure['total_value_added'])} / {n} = {mean}"
    yield f"Score: {_short(measure['base'])} + {mean}, rounded half up = {number(measure['score'], 1)}"
    if measure["se"] is not None:
        yield (
            f"Standard error: the line's sd {_short(measure['line_sd'])} / √{n} = {_short(measure['se'])}. "
            f"The bounds {_short(measure['lower'])} to {_short(measure['upper'])} "
            f"{'exclude' if measure['significant'] else 'include'} the line's mean, {_short(measure['line_mean'])}."
        )
