"""The flight command. Commands import their work late, so that --help stays quick."""
