"""The verdicts and the maps of `flight sweep`."""
