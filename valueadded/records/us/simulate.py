"""A school district with known effects: science, algebra, shared teaching and students who move."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from valueadded.core.frames import Array
from valueadded.core.simulation import Simulated, Simulation
from valueadded.records.us.simulated_staff import Staff, Staffing, draws

FIRST_MIDDLE_GRADE, FIRST_HIGH_GRADE = 6, 9
FEEDERS = (1, 3, 6)  # Neighbourhoods served by an elementary, a middle and a high school.
CLASSES_PER_SPECIALIST = 3
SUPPORT_SEAT = 99  # The number of a school's small class, which its support teacher takes.
SCIENCE_GRADES = (5, 8)
EARLY_ALGEBRA = 0.25  # The share of grade 8 who take algebra in place of math. The rest take it in grade 9.
SKILL = {"ela": "ela", "math": "math", "science": "science", "algebra": "math"}
PERSISTENCE = 0.8  # How much of a student's distance from their own long-run level is left a year later.
LEVEL_CUTS = (-1.0, -0.1, 0.9)
# Each flag's prevalence, and its effect on a year's growth.
FLAG_EFFECTS = {
    "free_lunch": (0.45, -0.04),
    "special_ed": (0.14, -0.08),
    "ell": (0.11, -0.04),
    "minority": (0.55, -0.02),
    "female": (0.5, 0.01),
    "homeless": (0.03, -0.06),
}
ID_WIDTHS = {"student_id": 9, "teacher_id": 7, "school_id": 4, "class_id": 4, "district_id": 2}
SETTINGS = {"growth": {"courses": ["algebra"], "covariates": ["homeless"]}}


@dataclass(frozen=True)
class PresentDistrict:
    """What to simulate. Effects are roughly in z-scores."""

    students: int = 2400  # In each grade.
    grades: tuple[int, int] = (3, 9)
    years: tuple[int, int] = (2021, 2024)
    staffing: Staffing = field(default_factory=Staffing)
    untested_years: tuple[int, ...] = ()
    fall_tests: bool = False
    districts: int = 1
    class_shock_sd: float = 0.08
    intake_growth_sd: float = 0.02  # A neighbourhood's yearly effect on growth, which no record shows.
    carry_over: float = 0.5  # How much of a year's teaching a student keeps a year later.
    reliability: float = 0.88  # Of a test, in the middle of its scale.
    ceiling: float = 0.0  # The share of students at the top of the scale.
    tracking: float = 0.15  # How strongly a school sets its classes by ability, from 0 to 1.
    movers: float = 0.08  # Change neighbourhood between years.
    newcomers: float = 0.01  # Arrive with no earlier score.
    mobile: float = 0.06  # Change class within a year. A quarter of them change school.
    co_taught: float = 0.08  # Of classes.
    supported: float = 0.06  # The weakest students, who also have a support class.
    unrostered: float = 0.005
    missing_scores: float = 0.03
    class_size: int = 23
    school_size: int = 85  # Students in a grade of an elementary school.
    small_classes: float = 0.0  # The share of students who are in a small class of their own.
    retained: float = 0.0  # Repeat a grade.
    ela_and_math_only: bool = False
    full_records: bool = False  # Students' records also have their absences, their suspensions and their moves.
    grade_shock_sd: float = 0.0  # The good or bad year of one grade of a school, in a subject.


def simulate_present_district(district: PresentDistrict | None = None, seed: int = 1) -> dict[str, pd.DataFrame]:
    """The five input tables, and `truth`: each teacher's real effect in each year, school, subject and grade."""
    return _Simulation(district or PresentDistrict(), np.random.default_rng(seed)).run()


def simulate(wanted: Simulation) -> Simulated:
    """A district's tables and configuration for `valueadded simulate`."""
    if not wanted.students:
        return Simulated()
    district = PresentDistrict(wanted.students, wanted.grades, wanted.years)
    if wanted.for_show:
        staffing = Staffing(teacher_sd=0.18, school_sd=0.14, school_drift=0.1)
        district = replace(district, staffing=staffing, full_records=True, retained=0.01)
    tables = simulate_present_district(district, wanted.seed)
    if wanted.for_show:
        tables["reference_scores"] = simulate_reference_scores(tables["scores"])
    courses = 'courses = ["algebra"]\n' if (tables["scores"]["subject"] == "algebra").any() else ""
    priors = '[percentiles]\nprior_subjects = { science = "math" }\n' * wanted.for_show
    return Simulated(tables, configuration=f'[growth]\n{courses}covariates = ["homeless"]\n{priors}')


def simulate_reference_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """A state whose students the district's start behind, and gain on in each grade."""
    tested = scores.dropna(subset="scale_score").assign(is_proficient=lambda rows: rows["level"] >= 3)
    tests = tested.groupby(["year", "subject", "grade", "season"], as_index=False).agg(
        mean=("scale_score", "mean"), sd=("scale_score", "std"), share=("is_proficient", "mean")
    )
    ahead = (tests["grade"] - 6) * np.where(tests["subject"] == "math", 0.06, 0.01)
    return tests[["year", "subject", "grade", "season"]].assign(
        mean_score=(tests["mean"] - ahead * tests["sd"]).round(1),
        sd_score=tests["sd"].round(1),
        proficient=ndtr(ndtri(tests["share"].astype(float)) - ahead).round(2),
    )


def _role(subject: str, grade: int) -> str:
    return "homeroom" if grade < FIRST_MIDDLE_GRADE else subject


def _in_z_scores(truth: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """True effects in the z-scores of each spring test. A year with no test has none."""
    spring, cell = scores[scores["season"] == "spring"], ["year", "subject", "grade"]
    scale = [spring["year"], spring["subject"], spring["grade"].where(spring["subject"] != "algebra", 0)]
    spreads = spring.assign(spread=spring.groupby(scale)["points"].transform("std")).drop_duplicates(cell)
    truth = truth.merge(spreads[[*cell, "spread"]], on=cell)
    return truth.assign(true_effect=truth["effect"] / truth["spread"]).drop(columns=["effect", "spread"])


def _on_scales(scores: pd.DataFrame) -> pd.DataFrame:
    course = scores["subject"] == "algebra"
    middle, unit = np.where(course, 4000, 1250 + 60 * scores["grade"]), np.where(course, 300, 100)
    return scores.drop(columns="points").assign(
        scale_score=np.rint(middle + unit * scores["points"]).astype(int),
        sem=np.rint(unit * scores["sem"]).astype(int),
        level=np.digitize(scores["points"], LEVEL_CUTS) + 1,
    )


class _Simulation:
    def __init__(self, district: PresentDistrict, random: np.random.Generator) -> None:
        self.district, self.random = district, random
        self.grades = range(district.grades[0], district.grades[1] + 1)
        self.early_algebra = 0.0 if district.ela_and_math_only else EARLY_ALGEBRA
        self.neighbourhoods = np.arange(max(1, round(district.students / district.school_size)))
        self.intake = random.standard_normal(len(self.neighbourhoods))
        self.intake_growth = district.intake_growth_sd * (
            0.7 * self.intake + 0.7 * random.standard_normal(len(self.intake))
        )
        school_intake = np.zeros(len(FEEDERS) * len(self.intake))
        for grade in self.grades:
            means = pd.Series(self.intake).groupby(self.school_of(self.neighbourhoods, grade)).mean()
            school_intake[means.index] = means
        self.staff = Staff(self.posts(), school_intake, district.staffing, random)
        self.post_index = pd.MultiIndex.from_frame(self.staff.posts)
        self.next_student = 1
        self.rows: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def chance(self, probability: float | Array, n: int) -> Array:
        return self.random.random(n) < probability

    def school_of(self, home: Array, grade: int) -> Array:
        phase = (grade >= FIRST_MIDDLE_GRADE) + (grade >= FIRST_HIGH_GRADE)
        return np.asarray(phase * len(self.neighbourhoods) + home // FEEDERS[phase])

    def subjects_of(self, grade: int) -> tuple[str, ...]:
        if self.district.ela_and_math_only:
            return ("ela", "math")
        if grade >= FIRST_HIGH_GRADE:
            return ("algebra",) if grade == FIRST_HIGH_GRADE else ("ela",)
        return ("ela", "math", *["science"] * (grade in SCIENCE_GRADES), *["algebra"] * (grade == FIRST_HIGH_GRADE - 1))

    def classes_in(self, subject: str, grade: int) -> pd.Series:
        """How many classes each school runs."""
        early = self.early_algebra
        takers = {("algebra", 8): early, ("math", 8): 1 - early, ("algebra", 9): 1 - early}
        served = pd.Series(self.school_of(self.neighbourhoods, grade)).value_counts().sort_index()
        students = self.district.students * takers.get((subject, grade), 1) * served / len(self.neighbourhoods)
        return (students / self.district.class_size).round().clip(lower=1).astype(int)

    def posts(self) -> pd.DataFrame:
        """Each school's class teachers, and a support teacher, in place -1, for each grade and role."""
        posts = []
        for grade in self.grades:
            load = 1 if grade < FIRST_MIDDLE_GRADE else CLASSES_PER_SPECIALIST
            for subject in self.subjects_of(grade):
                for school, classes in self.classes_in(subject, grade).items():
                    numbers = range(-1, (classes - 1) // load + 1)
                    posts += [(school, grade, _role(subject, grade), place) for place in numbers]
        return pd.DataFrame(posts, columns=["school", "grade", "role", "place"]).drop_duplicates(ignore_index=True)

    def run(self) -> dict[str, pd.DataFrame]:
        cohorts = {grade: self.entrants() for grade in self.grades}
        for year in range(self.district.years[0], self.district.years[1] + 1):
            self.staff.start_year()
            teachers = {"teacher_id": self.staff.holder, "experience": self.staff.experience[self.staff.holder]}
            self.rows["teachers"].append(pd.DataFrame(teachers).assign(year=year))
            for grade, students in cohorts.items():
                self.school_year(students, grade, year)
            cohorts = self.next_years(cohorts)
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self.rows.items()}
        tables["truth"] = _in_z_scores(tables["truth"], tables["scores"])
        tables["scores"] = _on_scales(tables["scores"])
        tables["schools"] = self.schools()
        for table in tables.values():
            for column in table.columns.intersection(list(ID_WIDTHS)):
                codes, numbers = pd.factorize(table[column])
                table[column] = numbers.astype("str").str.zfill(ID_WIDTHS[column]).take(codes)
        return tables

    def schools(self) -> pd.DataFrame:
        district = self.neighbourhoods // FEEDERS[-1] % self.district.districts
        spans = {"Elementary": (0, 5), "Middle": (6, 8), "High": (9, 12)}
        schools = pd.concat(
            pd.DataFrame({"school_id": self.school_of(self.neighbourhoods, top), "min_grade": lowest, "max_grade": top})
            .assign(name=lambda rows, kind=kind: f"{kind} School " + rows["school_id"].astype("str"))
            .assign(district_id=district)
            for kind, (lowest, top) in spans.items()
        ).drop_duplicates(ignore_index=True)
        return schools[schools["school_id"].isin(self.staff.posts["school"])].reset_index(drop=True)

    def new_ids(self, n: int) -> Array:
        self.next_student += n
        return np.arange(self.next_student - n, self.next_student)

    def entrants(self) -> pd.DataFrame:
        n, normal = self.district.students, self.random.standard_normal
        home = self.random.choice(self.neighbourhoods, n)
        general = 0.35 * self.intake[home] + 0.7 * normal(n)
        students = pd.DataFrame({"student_id": self.new_ids(n), "home": home, "took_algebra": False})
        for name, (prevalence, effect) in FLAG_EFFECTS.items():
            students[name] = self.chance(np.clip(prevalence * (1 + 6 * effect * general), 0.002, 0.99), n)
        for skill in dict.fromkeys(SKILL.values()):
            students[f"{skill}_level"] = general + 0.3 * normal(n)
            students[skill], students[f"{skill}_taught"] = students[f"{skill}_level"] + 0.4 * normal(n), 0.0
        if self.district.full_records:  # They have a past too.
            return students.assign(
                retained=self.held_back(students), new_to_school=self.chance(self.district.movers, n)
            )
        return students

    def held_back(self, students: pd.DataFrame) -> Array | bool:
        """Those who repeat a grade come from the weakest fifth."""
        if not self.district.retained:
            return False
        weak = students["math"] < students["math"].quantile(0.2)
        return np.asarray(weak & self.chance(self.district.retained / 0.2, len(students)))

    def record(self, students: pd.DataFrame, year: int) -> pd.DataFrame:
        n, record = (
            len(students),
            students[["student_id"]].assign(year=year, **students[list(FLAG_EFFECTS)].astype(int)),
        )
        if not self.district.full_records:
            return record
        return record.assign(
            **students[["retained", "new_to_school"]].astype(int),
            summer_school=((students["math"] < -0.8) & self.chance(0.4, n)).astype(int),
            absences=self.random.poisson(np.exp(1.9 - 0.25 * students["math_level"])),
            suspensions=self.random.poisson(0.15, n),
        )

    def next_years(self, cohorts: dict[int, pd.DataFrame]) -> dict[int, pd.DataFrame]:
        after = {}
        for grade in self.grades:
            below = cohorts.get(grade - 1)
            arriving = self.entrants() if below is None else self.after_summer(below[~below["held_back"]], grade)
            repeating = cohorts[grade][cohorts[grade]["held_back"]].assign(retained=True, new_to_school=False)
            after[grade] = pd.concat([arriving, repeating], ignore_index=True)
        return after

    def after_summer(self, students: pd.DataFrame, grade: int) -> pd.DataFrame:
        n = len(students)
        moved, new = self.chance(self.district.movers, n), self.chance(self.district.newcomers, n)
        return students.assign(
            home=np.where(moved, self.random.choice(self.neighbourhoods, n), students["home"]),
            student_id=np.where(new, self.new_ids(n), students["student_id"]),
            retained=False,
            new_to_school=moved | (grade in (FIRST_MIDDLE_GRADE, FIRST_HIGH_GRADE)),
        )

    def school_year(self, students: pd.DataFrame, grade: int, year: int) -> None:
        n, heavy = len(students), self.district.staffing.heavy_tails
        self.rows["students"].append(self.record(students, year))
        if grade == FIRST_HIGH_GRADE - 1:
            readiness = students["math"] + students["math_taught"] + 0.4 * self.random.standard_normal(n)
            students["took_algebra"] = readiness > readiness.quantile(1 - self.early_algebra)
        early = students["took_algebra"]
        takers = {("math", 8): ~early, ("algebra", 8): early, ("algebra", 9): ~early}
        taking = {name: students.index[takers.get((name, grade), slice(None))] for name in self.subjects_of(grade)}
        skills = dict.fromkeys(SKILL.values())

        for skill in skills:
            students[f"{skill}_taught"] *= self.district.carry_over
        for subject in taking if self.district.fall_tests else ():
            self.test(students.loc[taking[subject]], subject, grade, year, "fall")
        growth = sum(effect * (students[name] - share) for name, (share, effect) in FLAG_EFFECTS.items())
        growth += self.intake_growth[students["home"]] + 0.16 * draws(self.random, n, heavy)
        for skill in skills:
            level = students[f"{skill}_level"]
            students[skill] = level + PERSISTENCE * (students[skill] - level) + growth
            students[skill] += 0.2 * draws(self.random, n, heavy)

        memberships: dict[str, pd.DataFrame] = {}
        for subject, members in taking.items():
            role = _role(subject, grade)
            if role not in memberships:
                memberships[role] = self.memberships(students.loc[members], subject, grade)
            self.teach(students, memberships[role], subject, grade, year)
        students["held_back"] = self.held_back(students)

    def memberships(self, students: pd.DataFrame, subject: str, grade: int) -> pd.DataFrame:
        """A row for each student, class and post, with the share of the student's year that it has."""
        n, district, classes = len(students), self.district, self.classes_in(subject, grade)
        school = self.school_of(students["home"].to_numpy(), grade)
        ability = students[SKILL[subject]] + students[f"{SKILL[subject]}_taught"]
        order = district.tracking * ability + (1 - district.tracking) * self.random.standard_normal(n)
        seat = (order.groupby(school).rank(pct=True) * classes[school].to_numpy() - 1e-9).astype(int)
        main = pd.DataFrame({"student": students.index, "school": school, "seat": seat, "share": 1.0, "term": None})

        if district.small_classes:
            main["seat"] = main["seat"].mask(self.chance(district.small_classes, n), SUPPORT_SEAT)
        mobile = self.chance(district.mobile, n)
        fall = main[mobile].assign(share=0.4, term="fall")
        elsewhere = self.random.choice(classes.index, len(fall))
        fall["school"] = np.where(self.chance(0.25, len(fall)), elsewhere, fall["school"])
        fall["seat"] = self.random.integers(classes[fall["school"]].to_numpy())
        rows = pd.concat([main[~mobile], fall, main[mobile].assign(share=0.6, term="spring")])
        in_small_class = rows["seat"] == SUPPORT_SEAT
        rows["place"] = (rows["seat"] // (1 if grade < FIRST_MIDDLE_GRADE else CLASSES_PER_SPECIALIST)).mask(
            in_small_class, -1
        )

        classroom = rows.groupby(["school", "seat"]).ngroup()
        co_taught = self.chance(district.co_taught, classroom.max() + 1)[classroom] & ~in_small_class.to_numpy()
        rows.loc[co_taught, "share"] /= 2
        need = ability + 0.5 * self.random.standard_normal(n)
        support = main[need < need.quantile(district.supported)].assign(seat=SUPPORT_SEAT, place=-1, share=0.3)
        rows = pd.concat([rows, rows[co_taught].assign(place=-1), support], ignore_index=True)
        posts = rows.assign(grade=grade, role=_role(subject, grade))[list(self.staff.posts)]
        return rows.assign(post=self.post_index.get_indexer(pd.MultiIndex.from_frame(posts)))

    def teach(self, students: pd.DataFrame, memberships: pd.DataFrame, subject: str, grade: int, year: int) -> None:
        share = memberships["share"] / memberships.groupby("student")["share"].transform("sum").clip(lower=1)
        effect = self.staff.effects(memberships["post"].to_numpy(), subject)
        classroom = memberships.groupby(["school", "seat"]).ngroup()
        shock = self.district.class_shock_sd * self.random.standard_normal(classroom.max() + 1)[classroom]
        if self.district.grade_shock_sd:
            school = memberships["school"].to_numpy()
            shock = shock + self.district.grade_shock_sd * self.random.standard_normal(school.max() + 1)[school]
        taught = (share * (effect + shock)).groupby(memberships["student"]).sum()
        students.loc[taught.index, f"{SKILL[subject]}_taught"] += taught
        self.test(students.loc[taught.index], subject, grade, year, "spring")

        roster = pd.DataFrame(
            {
                "student_id": students["student_id"].to_numpy()[memberships["student"]],
                "year": year,
                "term": memberships["term"].astype("str"),
                "grade": grade,
                "subject": subject,
                "school_id": memberships["school"],
                "class_id": 100 * grade + memberships["seat"],
                "teacher_id": self.staff.holder[memberships["post"]],
                "share": memberships["share"],
            }
        )
        self.rows["rosters"].append(
            roster[~self.chance(self.district.unrostered, len(students))[memberships["student"]]]
        )
        unit = ["year", "subject", "grade", "school_id", "teacher_id"]
        truth = roster.assign(share=share, effect=effect).groupby(unit, as_index=False)
        self.rows["truth"].append(truth.agg(n_effective=("share", "sum"), effect=("effect", "first")))

    def sem(self, points: Array) -> Array:
        """A test is least precise at its ends."""
        return np.asarray(np.sqrt(1 / self.district.reliability - 1) * (1 + 0.08 * points**2))

    def test(self, students: pd.DataFrame, subject: str, grade: int, year: int, season: str) -> None:
        skill = (students[SKILL[subject]] + students[f"{SKILL[subject]}_taught"]).to_numpy()
        points = skill + self.sem(skill) * self.random.standard_normal(len(skill))
        if self.district.ceiling:
            points = np.minimum(points, np.quantile(points, 1 - self.district.ceiling))
        rows = students[["student_id"]].assign(year=year, grade=grade, subject=subject, season=season)
        rows = rows.assign(school_id=self.school_of(students["home"].to_numpy(), grade), points=points)
        rows = rows.assign(sem=self.sem(points))
        if year not in self.district.untested_years:
            self.rows["scores"].append(rows[~self.chance(self.district.missing_scores, len(rows))])
