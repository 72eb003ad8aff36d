"""Runs the flight command and the virtual lab in processes of their own, for the benchmarks and the tests."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

FLIGHT = [sys.executable, "-m", "flight"]
SERVE = ["serve", "--crtp-port", "0", "--vrpn-port", "0"]  # on free ports


class VirtualLab:
    """Waits until a process of `flight serve`, whose output is piped, is ready."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process = process
        if not (line := process.stdout.readline()):
            raise RuntimeError(f"flight serve did not start: {process.communicate()[1]}")
        addresses = json.loads(line)
        self.uri, self.mocap = addresses["uri"], addresses["mocap"]
        self.port = int(self.uri.rpartition(":")[2])
        self.options = ["--uri", self.uri, "--mocap", self.mocap]

    def truth(self) -> dict[str, Any]:
        """Stops the lab."""
        return self._last_line

    @cached_property
    def _last_line(self) -> dict[str, Any]:
        self.process.terminate()
        return json.loads(["{}", *self.process.communicate(timeout=20)[0].splitlines()][-1])


@contextmanager
def served(*options: str) -> Iterator[VirtualLab]:
    with subprocess.Popen([*FLIGHT, *SERVE, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield VirtualLab(process)
        finally:
            process.kill()


def run_json(*arguments: object) -> dict[str, Any]:
    """What a command prints with --json. The script ends here if the command fails."""
    result = subprocess.run([*FLIGHT, *map(str, arguments), "--json"], capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stderr)
    return json.loads(result.stdout)
