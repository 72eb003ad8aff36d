"""The release, for the package's metadata, `flight --version` and each log."""

VERSION = "0.2.0"
PROGRAM = f"mps-flight {VERSION}"
