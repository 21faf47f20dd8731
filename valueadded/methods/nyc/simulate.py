"""A school district with known teacher effects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valueadded.core.frames import Array
from valueadded.core.simulation import Simulated, Simulation
from valueadded.methods.nyc.simulated_staff import Posts
from valueadded.records.us.tables import SUBJECTS

FIRST_MIDDLE_GRADE = 6
SCHOOLS_PER_MIDDLE_SCHOOL = 3
CLASSES_PER_MIDDLE_TEACHER = 3
PERSISTENCE = 0.9  # How much of a student's own standing carries into the next year.
LEVEL_CUTS = (600, 645, 700)
# Each flag's prevalence, and its effect on a year's growth.
FLAG_EFFECTS = {
    "free_lunch": (0.6, -0.04),
    "special_ed": (0.15, -0.08),
    "ell": (0.11, -0.04),
    "minority": (0.65, -0.02),
    "female": (0.5, 0.01),
}


@dataclass(frozen=True)
class District:
    """What to simulate. Effects are in z-scores."""

    students: int = 2400  # In each grade.
    grades: tuple[int, int] = (4, 6)
    years: tuple[int, int] = (2005, 2008)
    teacher_sd: float = 0.15
    novice_penalty: float = 0.08  # In the first year; it halves with each year after.
    class_shock_sd: float = 0.08
    carry_over: float = 0.6  # How much of a teacher's effect, and a class's shock, a student keeps a year later.
    drift: float = 0.0  # 1 less the correlation of a teacher's effect between years.
    reliability: float = 0.85  # Of a test.
    sorting: float = 0.15  # How strongly a school sets its classes by ability, from 0 to 1.
    teacher_sorting: float = 0.0  # Correlation of a teacher's effect with their school's intake.
    movers: float = 0.08  # Change school between years.
    mobile: float = 0.04  # Change class within a year.
    unknown: float = 0.02
    co_taught: float = 0.03
    small_classes: float = 0.02  # Share of students in them.
    retained: float = 0.015
    missing_scores: float = 0.03
    turnover: float = 0.15
    class_size: int = 23
    school_size: int = 85  # Students in a grade of an elementary school.


def simulate_district(district: District | None = None, seed: int = 1) -> dict[str, pd.DataFrame]:
    """The five input tables, and `truth`: each teacher's real effect, experience included, in each year."""
    return _Simulation(district or District(), np.random.default_rng(seed)).run()


def simulate(wanted: Simulation) -> Simulated:
    if not wanted.students:
        return Simulated()
    return Simulated(simulate_district(District(wanted.students, wanted.grades, wanted.years), wanted.seed))


def labels(numbers: Array, width: int) -> pd.Categorical:
    """Ids with leading zeros; -1 is a blank."""
    codes, distinct = pd.factorize(numbers)
    return pd.Categorical.from_codes(codes, pd.Index(distinct).astype("str").str.zfill(width)).remove_categories(
        [str(-1).zfill(width)] if (distinct < 0).any() else []
    )


class _Simulation:
    def __init__(self, district: District, random: np.random.Generator) -> None:
        self.d, self.random = district, random
        self.n_schools = max(1, round(district.students / district.school_size))
        self.intake = random.standard_normal(self.n_schools)
        self.posts: dict[tuple[int, str], Posts] = {}
        self.next_student = 1
        self.tables: dict[str, list[pd.DataFrame]] = {name: [] for name in ("scores", "rosters", "students", "truth")}
        self.tables["teachers"] = []

    def chance(self, probability: float | Array, n: int) -> Array:
        return self.random.random(n) < probability

    def run(self) -> dict[str, pd.DataFrame]:
        lowest, top = self.d.grades
        students = pd.concat([self.entrants(grade) for grade in range(lowest, top + 1)], ignore_index=True)
        for year in range(self.d.years[0], self.d.years[1] + 1):
            taught = [self.teach(cohort.copy(), grade, year) for grade, cohort in students.groupby("grade")]
            students = self.promote(pd.concat(taught, ignore_index=True))
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self.tables.items()}
        tables["schools"] = self.schools()
        for table in tables.values():
            for column, width in {"student_id": 9, "teacher_id": 7, "school_id": 4, "class_id": 3}.items():
                if column in table and table[column].dtype.kind == "i":
                    table[column] = labels(table[column].to_numpy(), width)
        return tables

    def schools(self) -> pd.DataFrame:
        middle = np.unique(self.school_of(np.arange(self.n_schools), FIRST_MIDDLE_GRADE))
        elementary = pd.DataFrame({"school_id": np.arange(self.n_schools), "min_grade": 0, "max_grade": 5})
        schools = pd.concat([elementary, pd.DataFrame({"school_id": middle, "min_grade": 6, "max_grade": 8})])
        kind = np.where(schools["min_grade"] == 0, "Elementary School ", "Middle School ")
        return schools.assign(name=kind + schools["school_id"].astype("str")).reset_index(drop=True)

    def school_of(self, home: Array, grade: int) -> Array:
        return home if grade < FIRST_MIDDLE_GRADE else self.n_schools + home // SCHOOLS_PER_MIDDLE_SCHOOL

    def entrants(self, grade: int) -> pd.DataFrame:
        n, normal = self.d.students, self.random.standard_normal
        home = self.random.integers(self.n_schools, size=n)
        lasting = 0.35 * self.intake[home] + 0.75 * normal(n)
        students = pd.DataFrame({"student_id": np.arange(n) + self.next_student, "grade": grade, "home": home})
        self.next_student += n
        for name, (prevalence, effect) in FLAG_EFFECTS.items():
            students[name] = self.chance(np.clip(prevalence + 1.5 * effect * lasting, 0.01, 0.99), n)
        for subject in SUBJECTS:
            students[subject], students[f"{subject}_passing"] = lasting + 0.35 * normal(n), 0.0
        retained, summer_school = self.setbacks(students)
        moved = self.chance(self.d.movers, n)
        return students.assign(lasting=lasting, retained=retained, summer_school=summer_school, new_to_school=moved)

    def setbacks(self, students: pd.DataFrame) -> tuple[Array, Array]:
        """Who repeats a grade, and who goes to summer school."""
        n, weak = len(students), (students["math"] < -0.8).to_numpy()
        return weak & self.chance(self.d.retained / 0.2, n), weak & self.chance(0.4, n)

    def promote(self, students: pd.DataFrame) -> pd.DataFrame:
        n = len(students)
        (retained, summer_school), moved = self.setbacks(students), self.chance(self.d.movers, n)
        grade = students["grade"] + ~retained
        students = students.assign(
            grade=grade,
            retained=retained,
            summer_school=summer_school,
            home=np.where(moved, self.random.integers(self.n_schools, size=n), students["home"]),
            new_to_school=moved | ((grade == FIRST_MIDDLE_GRADE) & ~retained),
        )
        return pd.concat([students[grade <= self.d.grades[1]], self.entrants(self.d.grades[0])], ignore_index=True)

    def seats(self, students: pd.DataFrame, school: Array, classes: int) -> Array:
        """Each student's class in their school, from 0. Class number `classes` is the small one."""
        n, sorting = len(students), self.d.sorting
        rank = pd.Series(sorting * students["math"].to_numpy() + (1 - sorting) * self.random.standard_normal(n))
        seat = (rank.groupby(school).rank(pct=True).to_numpy() * classes - 1e-9).astype(int)
        return np.where(self.chance(self.d.small_classes, n), classes, seat)

    def teach(self, students: pd.DataFrame, grade: int, year: int) -> pd.DataFrame:
        d, n, normal = self.d, len(students), self.random.standard_normal
        middle = grade >= FIRST_MIDDLE_GRADE
        school = self.school_of(students["home"].to_numpy(), grade)
        numbers = self.school_of(np.arange(self.n_schools), grade)
        local, intake = school - numbers[0], pd.Series(self.intake).groupby(numbers).mean().to_numpy()
        classes = max(1, round(d.students / len(intake) / d.class_size))
        load = CLASSES_PER_MIDDLE_TEACHER if middle else 1
        per_school = (classes - 1) // load + 2  # The last post takes the small class.
        general = normal(n)

        for roster_subject, subjects in (
            {name: (name,) for name in SUBJECTS}.items() if middle else [("homeroom", SUBJECTS)]
        ):
            if (grade, roster_subject) not in self.posts:
                first_id = 100_000 * (len(self.posts) + 1)
                self.posts[grade, roster_subject] = Posts(np.repeat(intake, per_school), first_id, d, self.random)
            posts = self.posts[grade, roster_subject]
            posts.start_year()
            seat = self.seats(students, school, classes)
            post = local * per_school + np.where(seat == classes, per_school - 1, seat // load)
            for subject in subjects:
                shock = d.class_shock_sd * normal((len(intake), classes + 1))[local, seat]
                spread = self.learn(students, subject, general, posts.effects(subject)[post] + shock, grade, year)
                truth = posts.truth(subject, spread).assign(school_id=numbers[0] + np.arange(len(posts)) // per_school)
                self.tables["truth"].append(truth.assign(year=year, subject=subject, grade=grade))
            fall_post = np.where(self.chance(d.mobile, n), self.random.integers(len(posts), size=n), post)
            unknown = self.chance(d.unknown, n)
            for term, at in (("fall", fall_post), ("spring", post)):
                rows = students[["student_id"]].assign(year=year, term=term, grade=grade, subject=roster_subject)
                rows = rows.assign(school_id=numbers[0] + at // per_school, class_id=100 * grade + seat)
                shared = (posts.partner[at] >= 0) & ~unknown
                self.tables["rosters"].append(rows.assign(teacher_id=np.where(unknown, -1, posts.teacher[at])))
                self.tables["rosters"].append(rows[shared].assign(teacher_id=posts.partner[at][shared]))
            self.tables["teachers"].append(posts.records().assign(year=year)[["teacher_id", "year", "experience"]])

        flags = students[[*FLAG_EFFECTS, "retained", "summer_school", "new_to_school"]].astype(np.int8)
        absences = self.random.poisson(np.exp(1.9 - 0.25 * students["lasting"]))
        record = students[["student_id"]].assign(year=year, **flags, absences=absences)
        self.tables["students"].append(record.assign(suspensions=self.random.poisson(0.15, n)))
        return students

    def learn(
        self, students: pd.DataFrame, subject: str, general: Array, taught: Array, grade: int, year: int
    ) -> float:
        """A year's growth and its test. Returns the spread of scores, which turns effects into z-scores."""
        d, n, normal = self.d, len(students), self.random.standard_normal
        flags = sum(effect * (students[name] - share) for name, (share, effect) in FLAG_EFFECTS.items())
        students[subject] = PERSISTENCE * students[subject] + flags + 0.22 * general + 0.28 * normal(n)
        students[f"{subject}_passing"] = d.carry_over * students[f"{subject}_passing"] + taught
        true_score = (students[subject] + students[f"{subject}_passing"]).to_numpy()
        observed = true_score + true_score.std() * np.sqrt(1 / d.reliability - 1) * normal(n)
        score = np.rint(655 + 35 * (observed - observed.mean()) / observed.std()).astype(int)
        rows = students[["student_id"]].assign(year=year, grade=grade, subject=subject, scale_score=score)
        self.tables["scores"].append(
            rows.assign(level=np.digitize(score, LEVEL_CUTS) + 1)[~self.chance(d.missing_scores, n)]
        )
        return float(observed.std())
