"""Each class that a roster describes gets its subject as the input is read, so that every method sees the same one."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from valueadded.core.step import InputRows
from valueadded.core.text import fold, suggestion
from valueadded.reading.located import Located
from valueadded.reading.problems import Findings
from valueadded.reading.values import MISSING
from valueadded.records.us.classes import titles
from valueadded.records.us.classes.titles import Subjects
from valueadded.records.us.subjects import HOMEROOM, UNTESTED, in_spring, subject_name
from valueadded.records.us.tables import CLASS_DESCRIPTION, INPUT_TABLES

NO_SUBJECT = ("none", "no", UNTESTED)  # What users write in class_titles.
BY_USER, BY_CODE, BY_LISTING, BY_TYPE, BY_TITLE = "class_titles", "course code", "listed subject", "class type", "title"
UNDECIDED = "nothing"
NO_TITLE = "(no title)"


@dataclass(frozen=True)
class Description:
    """What an export says of a class. Anything that it does not say is an empty text."""

    class_title: str
    course_title: str
    listed_subjects: str
    sced_code: str
    class_type: str
    class_teachers: str

    @property
    def title(self) -> str:
        """The course's, unless that is only a grade or a code, such as `Grade 4` or `MTH400`."""
        is_code = re.fullmatch(r"\S*\d\S*", self.course_title)
        says_more = titles.without_numbers(titles.course_name(self.course_title)) and not is_code
        return (self.course_title if says_more else self.class_title or self.course_title) or NO_TITLE

    @property
    def name(self) -> str:
        """The course that the title names, without its teachers' names."""
        return titles.course_name(self.title, self.class_teachers)

    def subjects_in_title(self, tested: Collection[str]) -> tuple[Subjects | None, str]:
        """What it says apart from its code."""
        listed, titled = titles.by_listed_subjects(self.listed_subjects, tested), titles.by_name(self.name, tested)
        if listed is None and fold(self.class_type) != HOMEROOM:
            return titled, BY_TITLE
        if listed not in (None, (HOMEROOM,)):
            return listed, BY_LISTING
        # Some systems call any class in which the roll is taken a homeroom.
        if titled not in (None, (HOMEROOM,)) or titles.without_numbers(self.name) in titles.UNTESTED_NAMES:
            return titled or (), BY_TITLE
        return (HOMEROOM,), BY_LISTING if listed else BY_TYPE


class Decision(NamedTuple):
    """The subjects that a class counts for, and what decided that."""

    subjects: Subjects
    decided_by: str


def decide(described: Description, tested: Collection[str], chosen: Mapping[str, Subjects], has_sced: bool) -> Decision:
    """The user's word comes first, then the course code, the listed subject, the type of class, and the title."""
    if title_key(described.title) in chosen:
        return Decision(chosen[title_key(described.title)], BY_USER)
    codes = titles.sced_codes(described.sced_code) if has_sced else []
    subjects, decided_by = described.subjects_in_title(tested)
    is_general = all(int(code[:2]) in titles.GENERAL_AREAS for code in codes)
    if (coded := titles.by_codes(codes, tested)) is not None and not (is_general and subjects == (HOMEROOM,)):
        subjects, decided_by = coded, BY_CODE
    # An algebra class is listed under mathematics, but leads to the algebra test where there is one.
    course = titles.tested_course(described.name, tested)
    if course and len(subjects or ()) <= 1 and set(subjects or ()) <= titles.SUBJECTS.keys():
        return Decision((course,), BY_TITLE)
    return Decision((), UNDECIDED) if subjects is None else Decision(subjects, decided_by)


def codes_are_sced(classes: Collection[Description]) -> bool:
    """Districts have codes of their own that look like SCED's, and a band class may be 1200.

    Codes are believed if they mostly agree with the classes' own words. Failing such words, they must be whole.
    """
    agree, whole = [], []
    for described in classes:
        if (coded := titles.by_codes(titles.sced_codes(described.sced_code), ())) is not None:
            whole.append(not re.search(r"\b\d{4}\b", described.sced_code))
            if (said := described.subjects_in_title(())[0]) and said != (HOMEROOM,):
                agree.append(bool(set(coded) & set(said)))
    return bool(np.mean(agree) >= 0.5) if agree else all(whole)


def title_key(title: str) -> str:
    """A spreadsheet shows a title that begins like a formula with an apostrophe before it."""
    return " ".join(title.lstrip("'").casefold().split())


def decide_subjects(tables: dict[str, Located], findings: Findings) -> None:
    """Fill in each blank subject of the rosters, and add the table `title_decisions`, which says what decided it."""
    if "rosters" not in tables:
        return
    located = tables["rosters"]
    rows, is_blank = located.rows, located.rows["subject"].isna()
    is_described = rows[CLASS_DESCRIPTION].notna().any(axis=1)
    if (is_blank & ~is_described).any():
        remedy = "Give each row a subject or a class_title, or name your column in tables.rosters.columns."
        findings.problems.append(
            located.problem(np.flatnonzero(is_blank & ~is_described), "subject", MISSING[0], remedy)
        )
    located.table, located.rows = INPUT_TABLES["rosters"], rows.drop(columns=CLASS_DESCRIPTION)
    if not (to_decide := is_blank & is_described).any():
        return

    described = rows.loc[to_decide, ["year", *CLASS_DESCRIPTION]]
    kind = described.groupby(list(described), dropna=False, sort=False).ngroup()
    decisions = _decisions(described[~kind.duplicated()], tables, findings)
    decided = rows[to_decide].drop(columns="subject").assign(kind=kind).join(decisions, on="kind")
    tables["title_decisions"] = Located(INPUT_TABLES["title_decisions"], _by_title(decided))

    rosters = pd.concat([located.rows[~to_decide].astype({"subject": "str"}), decided[located.rows.columns]])
    rosters = rosters.sort_index(kind="stable").drop_duplicates(list(located.table.key))
    located.rows = rosters.astype({"subject": "category"}).reset_index(drop=True)


def _decisions(kinds: pd.DataFrame, tables: Mapping[str, Located], findings: Findings) -> pd.DataFrame:
    """A row for each subject of each kind of class, under the kind's position in `kinds`."""
    scores = tables["scores"].rows.dropna(subset="scale_score") if "scores" in tables else None
    kinds = kinds.astype(dict.fromkeys(CLASS_DESCRIPTION, "str")).fillna("").reset_index(drop=True)
    chosen, rows = _chosen(tables.get("class_titles"), scores, findings), {}
    for year, own in kinds.groupby("year"):
        classes = {kind: Description(**cells) for kind, cells in own[CLASS_DESCRIPTION].to_dict("index").items()}
        tested, has_sced = _tested(scores, year), codes_are_sced(classes.values())
        if not has_sced:
            findings.notice(
                f"The course codes of {year} do not seem to be SCED's, so no subject is taken from them. "
                "The table class_subjects says what decided each title."
            )
        for kind, described in classes.items():
            subjects, decided_by = decide(described, tested, chosen, has_sced)
            counts = not {*tested, HOMEROOM}.isdisjoint(subjects)
            is_named = titles.by_name(described.name, tested) is not None
            in_doubt = decided_by == UNDECIDED or (decided_by != BY_USER and not counts and is_named)
            hinted = ", ".join(titles.might_be(described.name, tested)) if in_doubt else ""
            rows[kind] = described.title, subjects or (UNTESTED,), decided_by, hinted or None
    if "class_titles" in tables:
        _notice_misplaced_edits(tables["class_titles"].rows, rows.values(), findings)
    if unmatched := chosen.keys() - {title_key(title) for title, *_ in rows.values()}:
        findings.notice(
            f"class_titles gives a subject to {len(unmatched):,} of its titles that no class has, such as "
            f"{min(unmatched)!r}. Check that a spreadsheet has not changed them."
        )
    columns = ["title", "subject", "decided_by", "might_be"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).explode("subject").astype("str")


def _notice_misplaced_edits(class_titles: pd.DataFrame, decided: Iterable[tuple[Any, ...]], findings: Findings) -> None:
    """`counts_for` shows the wrong answer, and so invites the correction that belongs in `subject`."""
    counting: dict[str, set[str]] = {}
    for title, subjects, *_ in decided:
        counting.setdefault(title_key(title), set()).update(subjects)
    unruled = class_titles.loc[class_titles["subject"].isna(), ["title", "counts_for"]].astype("str").dropna()
    for title, shown in unruled.itertuples(index=False):
        meant = {UNTESTED if name in NO_SUBJECT else name for name in _subjects_in(shown)}
        if not meant <= counting.get(title_key(title), meant):
            findings.notice(
                f"In class_titles, {title!r} has {shown!r} under counts_for, which is not what it counts for. That "
                "column changes nothing: put your own choice under subject."
            )


def _subjects_in(text: str) -> Subjects:
    return tuple(subject_name(name) for name in re.split("[,;]", text) if fold(name))


def _tested(scores: pd.DataFrame | None, year: int) -> set[str]:
    """Until a year's spring scores arrive, any subject that was tested before may yet be."""
    if scores is None:
        return set()
    now = scores["year"] == year
    return set(scores.loc[now if (now & in_spring(scores)).any() else scores["year"] <= year, "subject"].unique())


def _chosen(class_titles: Located | None, scores: pd.DataFrame | None, findings: Findings) -> dict[str, Subjects]:
    """The subjects that the user has given to titles."""
    if class_titles is None:
        return {}
    rows = class_titles.rows[["title", "subject"]].astype("str").dropna()
    names = rows["subject"].map(_subjects_in)
    known = sorted({*titles.SUBJECTS, *NO_SUBJECT, *(() if scores is None else scores["subject"].unique())})
    if scores is not None and len(unknown := names.explode()[~names.explode().isin(known)]):
        remedy = f"Write one of {', '.join(known)}, or leave it blank.{suggestion(str(unknown.iloc[0]), known)}"
        findings.problems.append(class_titles.problem(unknown.index.unique(), "subject", "no such subject", remedy))
    keys = rows["title"].map(title_key)
    if len(disputed := rows.index[names.groupby(keys).transform("nunique") > 1]):
        problem = "one title has been given different subjects", "Keep one row. Several subjects go in it as: ela, math"
        findings.problems.append(class_titles.problem(disputed, "title", *problem))
    return {key: tuple(name for name in own if name not in NO_SUBJECT) for key, own in zip(keys, names, strict=True)}


def _by_title(decided: pd.DataFrame) -> pd.DataFrame:
    """Each title and subject, citing its first roster row."""

    def listed(values: pd.Series) -> str | None:
        return ", ".join(sorted(values.dropna().unique())) or None

    decided = decided.assign(room=decided.groupby(["school_id", "class_id"], dropna=False).ngroup())
    rows = decided.groupby(["year", "title", "subject"], as_index=False).agg(
        decided_by=("decided_by", listed),
        might_be=("might_be", listed),
        n_classes=("room", "nunique"),
        n_students=("student_id", "nunique"),
        file=("file", "first"),
        row=("row", "first"),
    )
    return rows.astype({"decided_by": "str", "might_be": "str"}).assign(repeats=0, overruled=0)


def titles_to_rule_on(tables: InputRows) -> pd.DataFrame:
    """The draft of `class_titles`: each title with what it counts for now, and those in doubt first."""
    decisions = tables["title_decisions"].sort_values("year", ascending=False, kind="stable")
    decisions = decisions.assign(key=decisions["title"].map(title_key))
    latest = decisions[decisions["year"] == decisions.groupby("key")["year"].transform("max")]
    rows = latest.groupby("key").agg(
        title=("title", "first"),
        counts_for=("subject", lambda subjects: ", ".join(sorted(set(subjects))).replace(UNTESTED, "none")),
        decided_by=("decided_by", "first"),
        might_be=("might_be", "first"),
        n_students=("n_students", "max"),
    )
    rows.insert(1, "subject", pd.Series(None, rows.index, dtype="str"))
    order = pd.DataFrame({"settled": rows["might_be"].isna(), "size": -rows["n_students"]})
    return rows.loc[order.sort_values(["settled", "size"], kind="stable").index]
