"""Great Expectations suites and statistical checks, as Dagster asset checks."""
