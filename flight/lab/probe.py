"""The lab as a Probe."""

from flight.control.layout import Rows
from flight.lab.messages import drain
from flight.lab.remote import Remote
from flight.params.mocap import Mocap
from flight.rig.probe import Sampling, by_body


class LabProbe:
    def __init__(self, remote: Remote, epoch: float, body: str) -> None:
        self.body = body
        self._remote, self._epoch = remote, epoch
        self._sampling = Sampling.BY_HAND

    def listen(self, sampling: Sampling | None) -> None:
        self._remote.tell("listen", sampling.name if sampling else None)
        self._sampling = sampling or self._sampling
        self._remote.probed.clear()

    def take(self) -> tuple[Rows, dict[str, Rows]]:
        reports, wanted = drain(self._remote.probed), self._sampling
        samples = wanted.rows([row for each in reports for kind, row in each.samples if kind == wanted.name])
        frames = by_body(frame for each in reports for frame in each.frames)
        for rows in (samples, *frames.values()):
            rows["time"] -= self._epoch
        return samples, frames

    def follow(self, body: str, settings: Mocap) -> None:
        self.body = body
        self._remote.tell("follow", body, settings)
