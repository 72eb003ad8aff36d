"""The flight procedure and its supervision."""
