"""Student growth percentiles: where a score stands among students who had the same earlier scores."""
