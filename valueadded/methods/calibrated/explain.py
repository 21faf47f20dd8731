"""The calibrated estimate in `explain` and `diff`."""

from types import SimpleNamespace

from valueadded.audit.blocks import Rows, exact
from valueadded.audit.hooks import Explainer, Explanation
from valueadded.audit.records import plain
from valueadded.methods.calibrated.pages import CALIBRATED
from valueadded.methods.nyc.explain import title
from valueadded.methods.nyc.tables import UNIT_WINDOW
from valueadded.records.us.pages import period_title


class CalibratedExplainer(Explainer):
    def teacher(self, teacher: str) -> Explanation | None:
        """In the JSON, each estimate lies inside New York's result for the same class."""
        rows = []
        for result in self.earlier["results"]:
            own = self.records.where("teacher_calibrated", self.year, **{name: [result[name]] for name in UNIT_WINDOW})
            result["calibrated"] = next(iter(plain(own.drop(columns=["year", *UNIT_WINDOW]))), None)
            if result["calibrated"]:
                rows.append(SimpleNamespace(**result | result["calibrated"]))
        if not rows or "growth" in self.earlier:  # The first release had no growth model for it to repeat.
            return None
        table = Rows(
            ["class", "years", "before allowing for chance", "estimate", "lower", "upper"],
            (
                (
                    title(row, teacher),
                    period_title(row.window, row.years_in_window).lower(),
                    *map(exact, (row.adjusted_effect, row.value_added, row.lower, row.upper)),
                )
                for row in rows
            ),
        )
        longest = {title(row, teacher): row for row in rows}
        return Explanation({}, [CALIBRATED.result(row, label) for label, row in longest.items()], [table])
