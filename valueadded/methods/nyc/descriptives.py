"""Who is in the data: the figures of the report's Tables 3.1, 3.2.2, 3.3.1, 3.3.2.2 and 3.3.4."""

import pandas as pd

from valueadded.core.step import reads, step
from valueadded.methods.nyc.tables import CELL, COVARIATES, EXPERIENCE_TERMS, MODELLED, TABLES, TEACHER_TERMS
from valueadded.records.us.tables import FLAGS

LEVELS = (1, 2, 3, 4)
TITLES = {
    "3.1": "Students tested",
    "3.2.2": "Scores by proficiency level",
    "3.3.1": "Last year's scores",
    "3.3.2.2": "Students' characteristics",
    "3.3.4": "Classes, schools and teachers",
}
# In the order in which the report's tables give them.
LABELS = {
    "n_tested": "Students with a score",
    **{
        f"level_{level}_{name}": f"Level {level}: {words}"
        for level in LEVELS
        for name, words in (("share", "share of students"), ("score", "scale score"), ("z", "z-score"))
    },
    "score": "All students: scale score",
    "z": "All students: z-score",
    "district_years_1": "First year in the district",
    **{f"district_years_{years}": f"Year {years} in the district" for years in (2, 3, 4, 5)},
    "district_years_6_to_10": "Years 6 to 10 in the district",
    "district_years_over_10": "More than 10 years in the district",
    "district_years_unknown": "Years in the district unknown",
    "grade_years_1": "First year in the subject and grade",
    **{f"grade_years_{years}": f"Year {years} in the subject and grade" for years in (2, 3, 4)},
    "grade_years_5_plus": "5 or more years in the subject and grade",
    "prior": "Last year's z-score, same subject",
    "prior_sq": "Last year's z-score, same subject, squared",
    "prior_cu": "Last year's z-score, same subject, cubed",
    "prior_missing": "Tested students with no z-score in the subject last year",
    "other": "Last year's z-score, other subject",
    "other_sq": "Last year's z-score, other subject, squared",
    "other_cu": "Last year's z-score, other subject, cubed",
    "other_imputed": "Other subject's score imputed",
    "free_lunch": "Free or reduced-price lunch",
    "special_ed": "Special education",
    "ell": "English language learner",
    "retained": "Retained in grade",
    "summer_school": "Summer school",
    "new_to_school": "New to the school",
    "minority": "Minority group",
    "female": "Female",
    "log_suspensions": "Suspensions (natural log)",
    "log_absences": "Absences (natural log)",
    "log_class_size": "Class size (natural log)",
    "log_school_class_size": "School's mean class size (natural log)",
    "log_school_students": "School's students in the sample (natural log)",
    "transition_grade": "School's lowest or top grade",
}
SHARES = frozenset(
    {*FLAGS, "prior_missing", "other_imputed", "transition_grade"}
    | {name for name in LABELS if name.endswith("_share") or "_years_" in name}
)


@step(
    MODELLED,
    outputs=[TABLES["descriptive_statistics"]],
    spring_scores=reads("subject grade scale_score level"),
    score_distributions=reads("subject grade n_students mean_score sd_score"),
    samples=reads([*CELL, "prior", "other", *COVARIATES]),
    imputations=reads("subject grade other"),
    teacher_effects=reads(["window", *CELL, *TEACHER_TERMS]),
)
def describe(
    spring_scores: pd.DataFrame,
    score_distributions: pd.DataFrame,
    samples: pd.DataFrame,
    imputations: pd.DataFrame,
    teacher_effects: pd.DataFrame,
) -> pd.DataFrame:
    """Counts, means and standard deviations, as in §3 of New York City's technical report.

    Takes the year's scores, samples, imputations and teachers' terms. Returns a row for each table of the report,
    subject, grade and statistic.
    """
    tested = score_distributions.drop(columns="year").set_index(CELL)
    parts = {
        "3.1": [_figure("n_tested", tested["n_students"], tested["n_students"])],
        "3.2.2": _levels(spring_scores, tested),
        "3.3.1": _last_years_scores(samples, imputations, tested["n_students"]),
        "3.3.2.2": [_means(samples[[*CELL, *COVARIATES]])],
        "3.3.4": [_means(_with_base_categories(teacher_effects[teacher_effects["window"] == 1]))],
    }
    rows = pd.concat(part.assign(report_table=table) for table, own in parts.items() for part in own)
    rows = rows.assign(
        sd=rows["sd"].mask(rows["statistic"].isin(SHARES)), place=pd.Index(LABELS).get_indexer(rows["statistic"])
    )
    return rows.sort_values([*CELL, "report_table", "place"])


def _figure(statistic: str, value: pd.Series, n: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"statistic": statistic, "value": value, "n": n}).dropna().reset_index()


def _means(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean and standard deviation of each column in each cell, over the rows that have it."""
    cells = rows.drop(columns=CELL).astype(float).groupby([rows[name] for name in CELL])
    figures = pd.concat({"value": cells.mean().stack(), "sd": cells.std().stack(), "n": cells.count().stack()}, axis=1)
    return figures[figures["n"] > 0].rename_axis([*CELL, "statistic"]).reset_index()


def _levels(spring_scores: pd.DataFrame, tested: pd.DataFrame) -> list[pd.DataFrame]:
    scores = spring_scores.dropna(subset="scale_score").sort_values("scale_score").join(tested, on=CELL)
    score, level = scores["scale_score"], scores["level"].astype(float)
    z = (score - scores["mean_score"]) / scores["sd_score"].where(scores["sd_score"] > 0)
    columns = {"score": score, "z": z}
    for each in LEVELS:
        columns[f"level_{each}_share"] = (level == each).astype(float).where(level.notna())
        columns[f"level_{each}_score"], columns[f"level_{each}_z"] = score.where(level == each), z.where(level == each)
    return [_means(scores[CELL].assign(**columns))]


def _last_years_scores(samples: pd.DataFrame, imputations: pd.DataFrame, tested: pd.Series) -> list[pd.DataFrame]:
    def powers(rows: pd.DataFrame, name: str) -> pd.DataFrame:
        return _means(rows[[*CELL, name]].assign(**{f"{name}_sq": rows[name] ** 2, f"{name}_cu": rows[name] ** 3}))

    n = samples.groupby(CELL).size()
    imputed = imputations.groupby(CELL).size().reindex(n.index, fill_value=0)
    return [
        powers(samples, "prior"),
        powers(pd.concat([samples, imputations], join="inner"), "other"),
        _figure("prior_missing", 1 - n / tested, tested),
        _figure("other_imputed", imputed / n, n),
    ]


def _with_base_categories(units: pd.DataFrame) -> pd.DataFrame:
    """The teacher model's terms, and the two categories of experience that it leaves out."""
    experience = units[list(EXPERIENCE_TERMS)]
    return units[[*CELL, *TEACHER_TERMS]].assign(
        district_years_6_to_10=(1 - experience.filter(like="district_years").sum(axis=1)).clip(lower=0),
        grade_years_1=(1 - experience.filter(like="grade_years").sum(axis=1)).clip(lower=0),
    )
