"""Which of a district's tables each unknown file holds, and the drafts that read it."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Unsettled
from valueadded.reading.drafting.declared import HOLDS_NO_TABLE, table_question
from valueadded.reading.drafting.drafts import Draft, Entry, Origin
from valueadded.reading.drafting.profiles import FileGroup, Profile, grouped
from valueadded.reading.drafting.questions import NONE
from valueadded.reading.survey import Survey, SurveyedFile
from valueadded.records.us.drafting import clues, people
from valueadded.records.us.drafting.ids import Ids
from valueadded.records.us.drafting.mentions import year_in
from valueadded.records.us.drafting.rosters import draft_rosters, rosters_beside, teacher_weights
from valueadded.records.us.drafting.score_columns import score_weights
from valueadded.records.us.drafting.scores import draft_scores
from valueadded.records.us.drafting.when import YEAR, year_of

TABLES = ("scores", "rosters", "students", "teachers", "schools")  # In the order in which their ids are settled.


def draft_district(survey: Survey, files: Sequence[SurveyedFile]) -> list[Draft]:
    """The drafts of some files. `survey.said` gets the reason for any that waits for an answer or is left out."""
    return _Drafter(survey, grouped(files)).drafts()


class _Drafter:
    def __init__(self, survey: Survey, groups: list[FileGroup]) -> None:
        self.survey, self.groups, self.ids = survey, groups, Ids(survey, groups)
        self.years: set[int] = set()  # Of the scores and rosters so far.
        self.beside: list[tuple[str, Callable[[], list[Draft]]]] = []  # Tables that other files could give too.

    def drafts(self) -> list[Draft]:
        tables = {group: table for group in self.groups if (table := self._table_of(group))}
        drafts: list[Draft] = []
        for table in TABLES:
            for group in (group for group in tables if tables[group] == table):
                try:
                    drafts += getattr(self, f"_{table}")(Chooser(group, self.survey.interview))
                except Unsettled as why:
                    self.survey.said |= dict.fromkeys(group.files, why.of_table(table))
            if table not in (*tables.values(), *self.survey.supplied, *self.survey.supplied_in_passing):
                for draft in (draft for name, draft in list(self.beside) if name == table):
                    with suppress(Unsettled):
                        drafts += draft()
        return drafts

    def _table_of(self, group: FileGroup) -> str | None:
        if not (likeliest := self._likeliest_table(group)):
            return None
        if likeliest in self.survey.supplied:
            self.survey.said |= dict.fromkeys(group.files, self.survey.already_given(likeliest))
            return None
        answer = self.survey.interview.ask(table_question(group, likeliest, TABLES))
        if answer == NONE:
            self.survey.leave_out(group.files, HOLDS_NO_TABLE)
        return answer

    def _likeliest_table(self, group: FileGroup) -> str | None:
        student = max(clues.STUDENT_ID.weights(group).values(), default=0)
        teacher = teacher_weights(Chooser(group, self.survey.interview), self.ids)
        # A list of staff may have a bare ID.
        is_of_students = student >= LIKELY or (
            student > 0 and not teacher and any(each.says(clues.GRADE.like) for each in group.columns)
        )
        if student and max(score_weights(group).values(), default=0) > (LIKELY - POSSIBLE if teacher else 2 * POSSIBLE):
            return "scores"
        if teacher:
            return "rosters" if is_of_students else "teachers"
        if is_of_students and people.has_characteristics(group):
            return "students"
        if is_of_students:
            return (
                "scores"
                if score_weights(group) and len(self.groups) == 1 and "scores" not in self.survey.known
                else None
            )
        schools = clues.SCHOOL_ID.weights(group)
        is_list = any(len(each.counts) >= max(file.n_rows for file in group.files) / 10 for each in schools)
        return "schools" if is_list and not any(each.says(clues.STUDENT) for each in group.columns) else None

    def _scores(self, chooser: Chooser) -> list[Draft]:
        scores = draft_scores(chooser, self.ids)
        entries = [entry for _, entry in scores.entries]
        self.beside.append(
            ("rosters", lambda: self._with_teachers(chooser, *rosters_beside(scores, chooser, self.ids)))
        )
        latest = max(entries, key=lambda entry: max(_years_of(entry), default=0))
        self.beside.append(("students", lambda: people.draft_students(chooser, [latest], is_extra=True)))
        self._note(chooser, entries)
        return scores.drafts

    def _rosters(self, chooser: Chooser) -> list[Draft]:
        drafts, entries = draft_rosters(chooser, self.ids)
        self._note(chooser, entries)
        return self._with_teachers(chooser, drafts, entries)

    def _with_teachers(self, chooser: Chooser, drafts: list[Draft], entries: list[Entry]) -> list[Draft]:
        self.beside.append(("teachers", lambda: people.draft_teachers(chooser, entries, is_extra=True)))
        return drafts

    def _note(self, chooser: Chooser, entries: list[Entry]) -> None:
        """Note some entries' years, and that the first file with schools' names can give them."""
        self.years.update(*map(_years_of, entries))
        for school in entries[0].get("school_id", Origin()).columns:
            self.beside.append(
                (
                    "schools",
                    lambda school=school: people.draft_schools(chooser, school, entries[0]["year"], is_extra=True),
                )
            )  # type: ignore[misc]

    def _whose(self, chooser: Chooser, name: str, who: str) -> Entry:
        weights = self.ids.weights(name, chooser.group) or (
            teacher_weights(chooser, self.ids) if name == "teacher_id" else {}
        )
        return {
            name: Origin(
                [chooser.needed_column(f"the column of the {who}'s id", weights, name, Profile.corresponds_to)]
            )
        }

    def _year(self, chooser: Chooser) -> Origin:
        return year_of(
            chooser, "the column of the year", YEAR.weights(chooser.group), {}, max(self.years, default=None)
        )

    def _students(self, chooser: Chooser) -> list[Draft]:
        entry = self._whose(chooser, "student_id", "student") | {"year": self._year(chooser)}
        return people.draft_students(chooser, [entry], is_extra=False)

    def _teachers(self, chooser: Chooser) -> list[Draft]:
        group, entry = chooser.group, self._whose(chooser, "teacher_id", "teacher")
        if YEAR.weights(group) or any(map(year_in, group.labels)) or not self._every_year():
            return people.draft_teachers(chooser, [entry | {"year": self._year(chooser)}], is_extra=False)
        return people.draft_teachers(chooser, people.each_year(group, entry, self._every_year()), is_extra=False)

    def _every_year(self) -> set[int]:
        """Those of the drafted files, and of the scores and rosters that needed no draft."""
        known = grouped(file for table in TABLES[:2] for file in self.survey.known.get(table, ()))
        return self.years | {
            year for group in known for each in YEAR.weights(group) for year in map(year_in, each.counts) if year
        }

    def _schools(self, chooser: Chooser) -> list[Draft]:
        (school,) = self._whose(chooser, "school_id", "school")["school_id"].columns
        year = self._year(chooser) if YEAR.weights(chooser.group) else None
        return people.draft_schools(chooser, school, year, is_extra=False)


def _years_of(entry: Entry) -> set[int]:
    years = entry["year"].values
    return set() if years is None else set(map(int, years.dropna().unique()))
