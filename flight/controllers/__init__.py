"""Controller files: a user's law in one Python file, and the built-in baselines in the same form."""
