"""Which of a district's tables each unknown file holds, and the drafts that read it."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from valueadded.reading.drafting.clues import LIKELY, POSSIBLE, Chooser, Unsettled, Weights
from valueadded.reading.drafting.declared import HOLDS_NO_TABLE, table_question
from valueadded.reading.drafting.drafts import Draft, Entry, Origin, drafts_of
from valueadded.reading.drafting.profiles import FileGroup, Profile, grouped
from valueadded.reading.drafting.questions import NONE
from valueadded.reading.survey import Survey, SurveyedFile
from valueadded.records.us.drafting import clues, people
from valueadded.records.us.drafting.ids import Ids, student_origin
from valueadded.records.us.drafting.mentions import year_in
from valueadded.records.us.drafting.rosters import entries_beside_scores, roster_entries, teacher_weights
from valueadded.records.us.drafting.score_columns import score_weights
from valueadded.records.us.drafting.scores import score_entries
from valueadded.records.us.drafting.when import YEAR, date_order, year_of

TABLES = ("scores", "rosters", "students", "teachers", "schools")  # In the order in which their ids are settled.
NEEDED = {"scores", "rosters"}
FEWEST_STUDENTS = 20
ROWS_FOR_EACH_SCHOOL = 10  # A list of schools has no more, even with a row for each year.


def draft_district(survey: Survey, files: Sequence[SurveyedFile]) -> list[Draft]:
    """The drafts of some files. `survey.said` gets the reason for any that waits for an answer or is left out."""
    return _District(survey, grouped(files)).drafts()


class _District:
    def __init__(self, survey: Survey, groups: list[FileGroup]) -> None:
        self.survey, self.groups, self.ids = survey, groups, Ids(survey, groups)
        self.drafted: dict[str, list[tuple[Chooser, list[Entry]]]] = {table: [] for table in TABLES}
        self.unused: dict[FileGroup, list[str]] = {}

    def drafts(self) -> list[Draft]:
        """Each table comes from files of its own or, if it has none, from columns of the scores and the rosters."""
        own_files: dict[str, Callable[[Chooser], list[Entry]]] = {
            "scores": self._scores,
            "rosters": lambda chooser: roster_entries(chooser, self.ids),
            "students": self._students,
            "teachers": self._teachers,
            "schools": self._schools,
        }
        likeliest = {group: self._likeliest_table(group) for group in self.groups}
        found = {*likeliest.values(), *self.survey.supplied, *self.survey.known}
        # While scores or rosters are lacking, the user may know a file that no clue does.
        asked = (group for group in self.groups if likeliest[group] or (_is_long(group) and not found >= NEEDED))
        tables = {group: self._table_of(group, likeliest[group]) for group in asked}
        given = {*tables.values(), *self.survey.supplied, *self.survey.supplied_in_passing}
        drafts = []
        for table in TABLES:
            for group in (group for group in tables if tables[group] == table):
                try:
                    chooser = Chooser(group, self.survey.interview)
                    self.drafted[table].append((chooser, own_files[table](chooser)))
                except Unsettled as why:
                    self.survey.said |= dict.fromkeys(group.files, why.of_table(table))
            if table not in given:
                self._draft_from_other_files(table)
            for chooser, entries in (pair for pair in self.drafted[table] if pair[1]):
                settings = date_order(entries) | {"unused": self.unused.pop(chooser.group, [])}
                drafts += drafts_of(table, chooser.group, entries, is_extra=table not in given, **settings)
        return drafts

    def _table_of(self, group: FileGroup, likeliest: str | None) -> str | None:
        if likeliest and likeliest in self.survey.supplied:
            self.survey.said |= dict.fromkeys(group.files, self.survey.already_given(likeliest))
            return None
        answer = self.survey.interview.ask(table_question(group, likeliest, TABLES))
        if answer == NONE:
            self.survey.leave_out(group.files, HOLDS_NO_TABLE)
        return answer

    def _likeliest_table(self, group: FileGroup) -> str | None:
        student = max(clues.STUDENT_ID.weights(group).values(), default=0)
        score, has_teachers = max(score_weights(group).values(), default=0), bool(teacher_weights(group, self.ids))
        # A list of staff may have a bare ID too.
        is_of_students = student >= LIKELY or (student and not has_teachers and clues.GRADE.weights(group))
        if student and score > (LIKELY - POSSIBLE if has_teachers else 2 * POSSIBLE):
            return "scores"
        if has_teachers:
            return "rosters" if is_of_students else "teachers"
        if is_of_students:
            is_the_only_hope = score and len(self.groups) == 1 and "scores" not in self.survey.known
            return "scores" if is_the_only_hope else "students" if people.characteristics(group) else None
        n_rows = max(file.n_rows for file in group.files)
        is_list = any(len(each.counts) * ROWS_FOR_EACH_SCHOOL >= n_rows for each in clues.SCHOOL_ID.weights(group))
        return "schools" if is_list and not any(each.says(clues.STUDENT) for each in group.columns) else None

    def _draft_from_other_files(self, table: str) -> None:
        scores, rosters = self.drafted["scores"], self.drafted["rosters"]
        has_schools = [(chooser, entries) for chooser, entries in scores if "school_id" in entries[0]]
        has_programs = max(scores, rosters, key=lambda own: len(_characteristics_in(own)))
        sources = {"rosters": scores, "students": has_programs, "teachers": rosters, "schools": has_schools or rosters}
        for chooser, entries in (pair for pair in sources.get(table, ()) if pair[1]):
            with suppress(Unsettled):
                self.drafted[table].append((chooser, self._beside(table, chooser, entries)))

    def _beside(self, table: str, chooser: Chooser, entries: list[Entry]) -> list[Entry]:
        """The entries of a table that another's files can give, from that one's own entries."""
        if table == "rosters":
            return entries_beside_scores(chooser, self.ids, entries)
        if table == "teachers":
            return people.teacher_entries(chooser, entries, among_students=True)
        latest = max(entries, key=lambda entry: max(_years_of(entry), default=0))
        if table == "students":
            return people.student_entries(chooser, latest)
        return people.school_entries(chooser, latest, among_students=True) if "school_id" in latest else []

    def _scores(self, chooser: Chooser) -> list[Entry]:
        entries, self.unused[chooser.group] = score_entries(chooser, self.ids)
        return entries

    def _listed(self, chooser: Chooser, who: str, weights: Weights) -> Profile:
        """The id of a list. One that the scores and rosters do not use would have every file refused."""
        shared = self.ids.if_shared(f"{who}_id", f"{who}s", weights)
        if weights and max(shared.values()) <= POSSIBLE:
            raise Unsettled(f"the scores and the rosters do not use its {who}s' ids")
        return chooser.id_column(who, shared, f"{who}_id")

    def _students(self, chooser: Chooser) -> list[Entry]:
        student = self._listed(chooser, "student", self.ids.weights("student_id", chooser.group))
        return people.student_entries(
            chooser, {"student_id": student_origin(chooser, student), "year": self._year(chooser)}
        )

    def _teachers(self, chooser: Chooser) -> list[Entry]:
        """A list with no year gives its names for every year."""
        group = chooser.group
        teacher = Origin([self._listed(chooser, "teacher", teacher_weights(group, self.ids))])
        is_dated = YEAR.weights(group) or any(map(year_in, group.labels)) or not self._every_year()
        years = [self._year(chooser)] if is_dated else [Origin.constant(group, each) for each in self._every_year()]
        whose = [{"teacher_id": teacher, "year": year} for year in years]
        return people.teacher_entries(chooser, whose, among_students=False)

    def _schools(self, chooser: Chooser) -> list[Entry]:
        school = self._listed(chooser, "school", self.ids.weights("school_id", chooser.group))
        year = {"year": self._year(chooser)} if YEAR.weights(chooser.group) else {}
        return people.school_entries(chooser, {"school_id": Origin([school])} | year, among_students=False)

    def _year(self, chooser: Chooser) -> Origin:
        latest = max(self._every_year(), default=None)
        return year_of(chooser, "the column of the year", YEAR.weights(chooser.group), {}, usual=latest)

    def _every_year(self) -> list[int]:
        """The years of the scores and the rosters, whether they were drafted or needed no draft."""
        years: set[int | None] = set()
        for table in ("scores", "rosters"):
            years.update(*(_years_of(entry) for _, entries in self.drafted[table] for entry in entries))
            for group in grouped(self.survey.known.get(table, ())):
                years.update(year_in(text) for column in YEAR.weights(group) for text in column.counts)
        return sorted(filter(None, years))


def _is_long(group: FileGroup) -> bool:
    return len(group.columns) > 1 and max(file.n_rows for file in group.files) >= FEWEST_STUDENTS


def _characteristics_in(drafted: Sequence[tuple[Chooser, list[Entry]]]) -> set[str]:
    return {name for chooser, _ in drafted for name in people.characteristics(chooser.group)}


def _years_of(entry: Entry) -> set[int]:
    years = entry["year"].values
    return set() if years is None else set(map(int, years.dropna().unique()))
