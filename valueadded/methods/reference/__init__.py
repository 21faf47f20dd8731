"""Standing and gains against the state, from the means and standard deviations that it publishes."""
