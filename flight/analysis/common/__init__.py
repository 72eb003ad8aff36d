"""What the other analyses share: signals, a maneuver's metrics, statistics and the look of figures."""
