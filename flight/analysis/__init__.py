"""From logs to findings."""
