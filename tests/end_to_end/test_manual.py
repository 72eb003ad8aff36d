"""The manual's flight in the virtual lab, on free ports and without the question."""

import pytest

from tests.project.manual import PAGES, blocks

pytestmark = pytest.mark.realtime


def test_the_practice_flight_completes(together):
    (block,) = (block for page in PAGES for block in blocks(page) if block.needs_server)
    (serve, _), (fly, _) = block.commands

    def scene(stage):
        lab = stage.serve(options=serve[1:])
        free = {"udp://127.0.0.1:19850": lab.uri, "vrpn://127.0.0.1:3883/crazyflie": lab.mocap}
        assert free.keys() <= set(fly)
        printed, _ = stage.finish(stage.launch(*(free.get(word, word) for word in fly), "--yes"), 0)
        assert "(simulated)" in printed

    together(scene)
