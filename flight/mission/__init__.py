"""The flight procedure and what watches over it."""
