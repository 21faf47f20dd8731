"""The years that the teacher model can be fitted to."""

from valueadded.core.settings import Settings
from valueadded.core.step import InputRows, Stage
from valueadded.records.us.subjects import ELA_AND_MATH, in_spring


def _modelled_years(tables: InputRows, settings: Settings) -> set[int]:
    """Those in which ela or math was tested in spring in some grade, and in the grade below the year before."""
    scores = tables["scores"]
    used = scores["scale_score"].notna() & scores["subject"].isin(ELA_AND_MATH) & in_spring(scores)
    tested = scores.loc[used, ["subject", "grade", "year"]].drop_duplicates()
    cells = set(tested.itertuples(index=False, name=None))
    return {year for subject, grade, year in cells if (subject, grade - 1, year - 1) in cells}


MODELLED = Stage("teachers", _modelled_years)
