"""Small simulated data."""

from valueadded import District, simulate_district

SMALL = District(students=420, grades=(4, 5), years=(2005, 2008), school_size=70)


def inputs_of(simulated):
    return {name: frame.astype("str").fillna("") for name, frame in simulated.items() if "truth" not in name}


def small_district():
    return inputs_of(simulate_district(SMALL, seed=3))
