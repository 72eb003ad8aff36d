"""What the heading can be asked to do: the paper's maneuver, a step, a sine, a chirp or a table."""
