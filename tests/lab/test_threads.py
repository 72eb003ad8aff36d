import threading
from functools import partial

from flight.lab.threads import Outbox, wait_for


def test_behind_a_stalled_radio_only_the_newest_of_each_kind_waits():
    outbox, sent = Outbox(), []
    stalled, released = threading.Event(), threading.Event()
    outbox.post("pose", lambda: (stalled.set(), released.wait()))
    assert stalled.wait(5)
    for number in range(100):
        outbox.post("pose", partial(sent.append, ("pose", number)))
        outbox.post("command", partial(sent.append, ("command", number)))
    released.set()
    assert wait_for(lambda: len(sent) >= 2, 5)
    assert sent == [("pose", 99), ("command", 99)]


def test_a_send_that_raises_is_reported_and_the_command_to_land_still_goes(monkeypatch):
    outbox, sent, reported = Outbox(), [], []
    monkeypatch.setattr(threading, "excepthook", lambda failure: reported.append(failure.exc_type))
    outbox.post("pose", lambda: 1 / 0)
    outbox.post("command", partial(sent.append, "land"))
    assert wait_for(lambda: sent, 5)
    assert reported == [ZeroDivisionError]


def test_an_acknowledgement_waits_for_poses_and_commands_that_were_posted_after_it():
    outbox, sent = Outbox(last=["acknowledgement"]), []
    stalled, released = threading.Event(), threading.Event()
    outbox.post("pose", lambda: (stalled.set(), released.wait()))
    assert stalled.wait(5)
    for kind in ("acknowledgement", "pose", "command"):
        outbox.post(kind, partial(sent.append, kind))
    released.set()
    assert wait_for(lambda: len(sent) == 3, 5)
    assert sent == ["pose", "command", "acknowledgement"]
