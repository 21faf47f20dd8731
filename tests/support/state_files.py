"""Five years of a made-up state's test files and a district's roster, in layouts of their own, and what they mean."""

import numpy as np
import pandas as pd

from tests.support.commands import valueadded
from tests.support.exports import read_as_configured

YEARS, GRADES = range(2021, 2026), (3, 4, 5)
LEVELS = ["Novice", "Apprentice", "Proficient", "Distinguished"]  # Not in alphabetical order.
SCHOOLS = {"0110": "Alder", "0120": "Birch"}


def pupils(class_size=15):
    """A row for each student, year and subject. Each school has two classes in each grade."""
    dice, size, rows = np.random.default_rng(7), 4 * class_size, []
    for cohort in range(YEARS[0] - 2, YEARS[-1] + 1):
        ability = dice.normal(size=size)
        for grade, year in ((grade, cohort + grade - 3) for grade in GRADES if cohort + grade - 3 in YEARS):
            school = np.repeat(list(SCHOOLS), size // 2)
            room = np.concatenate([dice.permutation(size // 2) % 2 for _ in SCHOOLS])
            for subject in ("ela", "math"):
                z = 0.8 * ability + 0.3 * (room - 0.5) + 0.5 * dice.normal(size=size)
                own = {"student_id": [f"{cohort}{at:04}" for at in range(size)], "school_id": school}
                own["teacher_id"] = [f"T{one}{grade}{other}" for one, other in zip(school, room, strict=True)]
                own |= {"scale_score": np.round(400 + 20 * grade + 25 * z), "level": np.digitize(z, [-1, 0, 1]) + 1}
                rows.append(pd.DataFrame(own).assign(year=year, grade=grade, subject=subject))
    return pd.concat(rows, ignore_index=True).assign(free_lunch=lambda rows: rows["student_id"].str[-1] < "4")


ROWS = pupils()
TWO_YEARS = ROWS[ROWS["year"] >= 2024]


def wide(rows=TWO_YEARS, **more):
    scores = rows.pivot(index=["student_id", "year", "grade"], columns="subject", values="scale_score").reset_index()
    names = {"student_id": "SSID", "grade": "Grade", "ela": "ELA Scale Score", "math": "Math Scale Score"}
    return scores.assign(Term="Spring " + scores["year"].astype(str), **more).drop(columns="year").rename(columns=names)


def drafted(folder, files, *options):
    for name, rows in files.items():
        rows.to_csv(folder / name, index=False)
    valueadded("init", folder, *options)
    return read_as_configured(folder)


def long_layout(rows):
    """Subjects are codes. The record's number and the state's id look like ids too, and the roster has neither."""
    return pd.DataFrame(
        {
            "Record Number": np.arange(len(rows)) + 10_000,
            "State Student ID": "88" + rows["student_id"].str[::-1],
            "Local ID": rows["student_id"],
            "Bldg Code": rows["school_id"],
            "Bldg Name": rows["school_id"].map(SCHOOLS),
            "Current Grade": rows["grade"] + 1,
            "Tested Grade": rows["grade"],
            "Content Code": rows["subject"].map({"ela": "10", "math": "20"}),
            "Raw Score": rows["scale_score"] // 10,
            "Percentile": rows["scale_score"].rank(pct=True).mul(98).round() + 1,
            "Scale Score": rows["scale_score"].astype(int),
            "Prior Scale Score": rows["scale_score"].astype(int).sample(frac=1, random_state=1).to_numpy(),
            "Performance": rows["level"].map(lambda level: LEVELS[level - 1]),
            "Meal Status": rows["free_lunch"].map({True: "Free", False: "Paid"}),
        }
    )


def roster(rows):
    return pd.DataFrame(
        {
            "Student Number": rows["student_id"],
            "Building": rows["school_id"],
            "Course Title": rows["subject"].map({"ela": "Language Arts ", "math": "Mathematics "})
            + rows["grade"].astype(str),
            "Staff ID": rows["teacher_id"],
            "Staff First Name": "Teacher",
            "Staff Last Name": "Of " + rows["school_id"].map(SCHOOLS),
            "Entry Date": "08/20/" + (rows["year"] - 1).astype(str),
            "Exit Date": "06/05/" + rows["year"].astype(str),
        }
    )


def write_state_files(folder, rows):
    folder.mkdir(exist_ok=True)
    for year, own in rows.groupby("year"):
        long_layout(own).to_csv(folder / f"Summative {year - 1}-{year % 100}.txt", sep="~", index=False)
    roster(rows).to_csv(folder / "class lists.csv", index=False)
    return folder


SUBJECT_ANSWERS = [
    word
    for code, subject in (("10", "ela"), ("20", "math"))
    for word in ("--answer", f"Summative 2020-21.txt: the subject where Content Code is {code}", subject)
]


SCORE = "student_id year subject grade scale_score"
