"""Small simulated data, computed once for each test process."""

from functools import cache

from valueadded import District, compute, simulate_district, simulate_england

SMALL = District(students=420, grades=(4, 5), years=(2005, 2008), school_size=70)


def inputs_of(simulated):
    return {name: frame.astype("str").fillna("") for name, frame in simulated.items() if "truth" not in name}


def small_district():
    return inputs_of(simulate_district(SMALL, seed=3))


def both_methods():
    return small_district() | inputs_of(simulate_england(1500, seed=3))


@cache
def small_results():
    return compute(small_district())
