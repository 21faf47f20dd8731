"""Prior attainment from a student's own GCSEs, where they are in the same folder and no column gives it."""

import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.text import counted
from valueadded.core.typed_frames import empty
from valueadded.methods.progress8.awards import are_forecasts, interpret
from valueadded.methods.progress8.cohorts import cohort_years, slots_in_force
from valueadded.methods.progress8.input_tables import INPUT_TABLES as KEY_STAGE_4
from valueadded.methods.progress8.marksheet_columns import ULN, UPN
from valueadded.methods.progress8.qualifications import GCSE, Lists
from valueadded.reading.headings import ID_JOINER
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings

NATIONAL_ID = f"{UPN}|{ULN}"


def fill_prior_attainment(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Give each entry that has no prior attainment the mean of its student's GCSEs, and say where that came from."""
    entries = tables["level3_entries"]
    rows = entries.rows.copy()
    # Schools' systems write 0 for none. The Department's files, which have no titles, mean it.
    rows["prior_attainment"] = rows["prior_attainment"].mask((rows["prior_attainment"] == 0) & rows["title"].notna())
    lacking = rows[rows["prior_attainment"].isna()]
    if len(lacking) and {"ks4_pupils", "ks4_results"} <= tables.keys():
        students = lacking[["year"]].assign(student=_student(lacking), entry=lacking.index)
        found = students.merge(mean_gcse_points(tables, set(students["student"]), settings), on="student")
        found = found[found["cohort"] < found["year"]].sort_values("cohort").drop_duplicates("entry", keep="last")
        found = found.set_index("entry")
        rows["prior_attainment"] = rows["prior_attainment"].fillna(found["total"] / found["n"])
        sources = [
            f"{each.total:g} points in {counted(each.n, 'GCSE')}, as pupil {each.pupil_id} in {each.cohort}"
            for each in found.itertuples()
        ]
        rows["prior_from"] = pd.Series(sources, found.index, "str")
    entries.rows = rows.astype({"prior_from": "str"}).astype({"prior_from": "category"})
    _say_what_was_found(rows.loc[lacking.index], findings)


def _student(rows: pd.DataFrame) -> pd.Series:
    """What is the same for one person at 16 and at 18. A school's own number names them only within that school."""
    ids, schools = (rows[name].astype("str") for name in ("pupil_id", "school_id"))
    bare = pd.Series(
        [each.removeprefix(school + ID_JOINER) for each, school in zip(ids, schools, strict=True)], ids.index, "str"
    )
    return ids.mask(~ids.str.fullmatch(NATIONAL_ID), schools + ID_JOINER + bare)


def mean_gcse_points(tables: dict[str, Located], students: set[str], settings: Settings) -> pd.DataFrame:
    """For some students in each key stage 4 `cohort`, the `total` and the number `n` of their real GCSE grades.

    The best grade in a subject counts, and combined science counts twice.
    """
    rows = {name: tables[name].rows if name in tables else empty(table) for name, table in KEY_STAGE_4.items()}
    pupils = rows["ks4_pupils"].assign(student=_student(rows["ks4_pupils"]), cohort=rows["ks4_pupils"]["year"])
    pupils = pupils.loc[pupils["student"].isin(students), ["student", "pupil_id", "cohort"]].astype({"pupil_id": "str"})
    # A school's own number that two of its cohorts have is given afresh each year, and so could be anybody's.
    pupils = pupils[~pupils["student"].duplicated(keep=False) | pupils["pupil_id"].str.fullmatch(NATIONAL_ID)]
    parts = [pd.DataFrame(columns=["pupil_id", "cohort", "total", "n"])]
    # Everyone's results are read, as it takes the whole cohort's dates to tell mocks from early entries.
    for year, results in rows["ks4_results"].groupby(cohort_years(rows["ks4_results"], rows["ks4_pupils"])):
        lists, slots = Lists(rows["ks4_qualifications"], year), rows["ks4_slots"][slots_in_force(rows, year)]
        awards = interpret(results, slots, lists, year, settings.progress8)
        awards["pupil_id"] = results["pupil_id"].astype("str")
        is_real = ~awards["without_exams"] & ~are_forecasts(awards, results, year, settings.progress8)
        gcses = awards[(awards["family"] == GCSE) & is_real].dropna(subset="points")
        best = gcses.sort_values("points").drop_duplicates(["pupil_id", "name"], keep="last")
        best = best.assign(total=best["points"] * best["size"], n=best["size"].astype(int))
        parts.append(best.groupby("pupil_id", as_index=False)[["total", "n"]].sum().assign(cohort=year))
    return pupils.merge(pd.concat(parts).astype({"pupil_id": "str", "cohort": int, "total": float, "n": int}))


def _say_what_was_found(rows: pd.DataFrame, findings: Findings) -> None:
    for (year, school), own in rows.groupby(["year", "school_id"]):
        n_lacking = own.loc[own["prior_attainment"].isna(), "pupil_id"].nunique()
        if n_lacking and own["title"].notna().any():
            findings.notice(
                f"In {year}, {counted(n_lacking, 'sixth-form student')} of {school} had no prior attainment, and so "
                "no value added. Give their mean GCSE points in a column prior_attainment, or put their key stage 4 "
                "results in the folder under the same ids. An id is not matched if two cohorts of Year 11 have it, "
                "or if only one age has an id_prefix in the configuration.",
                [(int(year), str(school))],
            )
