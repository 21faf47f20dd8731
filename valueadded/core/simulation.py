"""What a method's simulator is asked for, and what it gives."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Simulation:
    """The size, years and seed of the data to simulate."""

    students: int  # In each grade of a US district; 0 for none.
    pupils: int  # In each English cohort; 0 for none.
    grades: tuple[int, int]
    years: tuple[int, int]
    seed: int = 1
    for_show: bool = False  # Records are complete, and schools and teachers differ more than is usual.


@dataclass(frozen=True)
class Simulated:
    """One method's simulated tables and files, and the configuration that they need."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # Each becomes NAME.csv.
    files: dict[str, bytes] = field(default_factory=dict)  # Any others, by their paths in the data folder.
    configuration: str = ""  # TOML text that the tables need.
