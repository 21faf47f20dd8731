"""Speed benchmarks and the simulation study. Neither is part of the tests."""
