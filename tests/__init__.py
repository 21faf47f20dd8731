"""The tests. This file keeps a package that installs its own `tests` from taking the name."""
