"""What is settled in the key stage 4 tables once they are read, before any step or check sees them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from valueadded.core.settings import Settings
from valueadded.core.text import counted, fold, some_of
from valueadded.methods.progress8.estimates import KS2_COLUMNS
from valueadded.methods.progress8.input_tables import INPUT_TABLES
from valueadded.methods.progress8.qualifications import key_words, kind_named, might_be, subject_named
from valueadded.methods.progress8.roll import ROLL_COLUMNS
from valueadded.methods.progress8.settings import BELOW_THE_TESTS, PENDING
from valueadded.methods.progress8.subject_headings import give_slots
from valueadded.reading.located import Located
from valueadded.reading.omissions import schools_in, years_and_schools
from valueadded.reading.problems import Findings

MOST_WITH_ONLY_EARLY_ENTRIES = 0.1  # As a share of all pupils.


def prepare(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """Join the starting points and the slots, in `tables`, and then warn of what no row's own check could see."""
    if "ks4_pupils" not in tables:
        return
    pupils = tables["ks4_pupils"]
    pupils.table, pupils.rows = INPUT_TABLES["ks4_pupils"], pupils.rows.drop(columns=ROLL_COLUMNS)
    _join_baselines(tables, findings)
    _warn_of_cohorts_in_several_files(pupils.rows, findings)
    _warn_of_pupils_below_the_tests(pupils.rows, settings, findings)
    if "ks4_results" in tables:
        if "subject_headings" in tables:
            give_slots(tables["ks4_results"], tables["subject_headings"])
            _warn_of_unsettled_subjects(tables, settings, findings)
        _warn_of_results(tables, settings, findings)
        _warn_of_earlier_cohorts(pupils.rows, tables["ks4_results"].rows, findings)
        _warn_of_other_schools_results(pupils.rows, tables["ks4_results"].rows, findings)


def _join_baselines(tables: dict[str, Located], findings: Findings) -> None:
    """Fill the blanks of ks4_pupils from ks4_baselines."""
    if not {"ks4_pupils", "ks4_baselines"} <= tables.keys():
        return
    pupils, baselines = tables["ks4_pupils"], tables["ks4_baselines"]
    ids, theirs = (each.rows["pupil_id"].astype("str") for each in (pupils, baselines))
    if not ids.isin(theirs).any():
        quoted = f" In ks4_pupils they are like {ids.iloc[0]}."
        remedy = f"Give both the same kind of id.{quoted}"
        problem = baselines.problem(np.arange(len(theirs)), "pupil_id", "no pupil has this id", remedy)
        findings.problems.append(replace(problem, quoted=quoted))
    found = baselines.rows.set_index(theirs).reindex(ids).set_axis(ids.index)
    filled = {name: pupils.rows[name].astype("str").fillna(found[name].astype("str")) for name in KS2_COLUMNS}
    filled = {name: values.astype("category") for name, values in filled.items()}
    pupils.rows = pupils.rows.assign(**filled, baseline=pupils.rows["baseline"].fillna(found["baseline"]))


def _warn_of_cohorts_in_several_files(pupils: pd.DataFrame, findings: Findings) -> None:
    files = pupils[["year", "school_id", "file"]].drop_duplicates()
    for (year, school), own in files[files.duplicated(["year", "school_id"], keep=False)].groupby(
        ["year", "school_id"]
    ):
        findings.notice(
            f"The pupils of {school} in {year} come from several files that list different pupils, and were put "
            f"together: {some_of(list(own['file']))}. That is right for parts of one year group. If they are two "
            "schools or two year groups, run `valueadded init` again, or correct their constants in the configuration.",
            years_and_schools(own),
        )


def _warn_of_pupils_below_the_tests(pupils: pd.DataFrame, settings: Settings, findings: Findings) -> None:
    rules = settings.progress8
    codes = {fold(code) for code in BELOW_THE_TESTS if code not in (*rules.no_score_codes, *rules.nominal_scores)}
    written = [text for name in KS2_COLUMNS for text in pupils[name].cat.categories if fold(text) in codes]
    if written and len(below := pupils[pupils[KS2_COLUMNS].isin(written).any(axis=1)]):
        findings.notice(
            f"For {counted(len(below), 'pupil')}, key stage 2 has the code {' or '.join(sorted(set(written)))}, which "
            "gives no score. A pupil with no score in either subject has no Progress 8. Give the teacher's "
            "assessment, such as PK3, or list the code in progress8.nominal_scores or progress8.no_score_codes.",
            years_and_schools(below),
        )


def _warn_of_unsettled_subjects(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    """The run's own check warns of these too, and so does a school's page, but `valueadded check` would not."""
    results, given = tables["ks4_results"].rows, set(map(key_words, settings.progress8.subjects))
    titles = results["subject"].cat.categories
    unknown = [
        each for each in titles if not (subject_named(each).slot or kind_named(each) or key_words(each) in given)
    ]
    rows = results[results["subject"].isin(unknown) & results["slot"].isna() & results["qualification_number"].isna()]
    for file, own in rows.groupby("file"):
        named = [
            f"{each} (perhaps {like.name})" if (like := might_be(each)) else each for each in own["subject"].unique()
        ]
        findings.notice(
            f"In {file}, these are no known subject, so each counts as an award for an open slot only: "
            f"{some_of(named)}. In subject_headings, give each its subject or its slot, or none if it is no result."
        )


def _warn_of_results(tables: dict[str, Located], settings: Settings, findings: Findings) -> None:
    results = tables["ks4_results"].rows
    pending = [text for text in results["grade"].cat.categories if set(text.upper()) == {PENDING}]
    if pending and PENDING not in settings.progress8.no_entry_grades:
        rows = results[results["grade"].isin(pending)]
        findings.notice(
            f"{counted(len(rows), 'result has', 'results have')} the grade {PENDING}, which is pending. Each counts as "
            "no entry until you give its grade.",
            years_and_schools(tables["ks4_pupils"].rows.merge(rows[["pupil_id", "year"]].drop_duplicates())),
        )
    if len(disputed := _graded_twice(results)):
        files = sorted(disputed["file"].unique())
        findings.notice(
            f"{some_of(files)} {'give' if len(files) > 1 else 'gives'} "
            f"{counted(disputed['pupil_id'].nunique(), 'pupil')} different grades in one subject and year, with no "
            "date, so the better counts. If they are resits, give their dates. If some are targets or mocks, have "
            "been corrected, or are a leaver's at their old school, remove those rows.",
            schools_in(files, tables),
        )


def _graded_twice(results: pd.DataFrame) -> pd.DataFrame:
    """The undated results that disagree. Those that a file marks as discounted are settled."""
    rows = results[results["date"].isna() & results["discounted"].isna() & results["grade"].notna()]
    name = rows["subject"].map(lambda title: f"{subject_named(title).name} {kind_named(title)}")
    award = rows.groupby(["pupil_id", "year", name, "qualification", "qualification_number"], dropna=False)
    return rows[award["grade"].transform("nunique") > 1]


def _warn_of_earlier_cohorts(pupils: pd.DataFrame, results: pd.DataFrame, findings: Findings) -> None:
    """Early entries count, but many pupils with nothing else are an earlier cohort that was given the wrong year."""
    is_early = ~results["year"].isin(pupils["year"].unique())
    if not is_early.any():
        return
    ids, theirs = pupils["pupil_id"], results["pupil_id"]
    only_early = pupils[ids.isin(theirs[is_early].unique()) & ~ids.isin(theirs[~is_early].unique())]
    if len(only_early) > MOST_WITH_ONLY_EARLY_ENTRIES * len(pupils):
        findings.notice(
            f"{counted(len(only_early), 'pupil has', 'pupils have')} results only from a year before their cohort's, "
            "and they count in it. If they are an earlier cohort, give each cohort a file of its own.",
            years_and_schools(only_early),
        )


def _warn_of_other_schools_results(pupils: pd.DataFrame, results: pd.DataFrame, findings: Findings) -> None:
    """A leaver's row stays on their old school's marksheet. It may hold early entries, which count, or only mocks."""
    for file in sorted(set(pupils["file"].unique()).intersection(results["file"].unique())):
        graded = results.loc[results["file"] == file, ["year", "pupil_id"]].drop_duplicates().merge(pupils)
        movers = graded[~graded["school_id"].isin(pupils.loc[pupils["file"] == file, "school_id"])]
        if len(movers):
            findings.notice(
                f"{file} has grades of {counted(len(movers), 'pupil')} who moved to "
                f"{some_of(sorted(movers['school_id'].unique()))}, and they count there, beside that school's own. "
                "That is right for early entries. If they are mocks or predictions, delete the leavers' rows.",
                years_and_schools(movers),
            )
