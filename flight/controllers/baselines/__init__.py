"""Controllers that reviewers ask for. Each is an ordinary controller file, and may be copied to begin one."""
