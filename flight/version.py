"""The release, for the package's metadata, `flight --version` and each log."""

VERSION = "0.3.0"
PROGRAM = f"mps-flight {VERSION}"
