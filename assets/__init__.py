"""The Dagster assets: a file for each method, with the reading before them and the publication after."""
