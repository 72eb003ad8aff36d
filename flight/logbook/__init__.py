"""Writing our logs, and reading anyone's."""
