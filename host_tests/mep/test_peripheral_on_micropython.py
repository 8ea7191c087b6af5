import pytest

import mepsim
from support import micropython
from support.rig import KEY, capable

pytestmark = micropython.needs_micropython
LONG = bytes(range(250)) * 2


@pytest.mark.parametrize(("profile", "port"), [("gen3.7", 1), ("gen4", 2)])
def test_every_flow_over_a_damaged_line(unix_build, profile, port, security):
    sim = mepsim.Meter(capable(profile, security))
    sim.household.hold(power_l1_w=0, power_l2_w=0, power_l3_w=0)
    head_end, tickets = sim.head_end, []

    def act(now, event):
        sim.advance(now)
        if event == ["requests"]:
            tickets.append(head_end.billing_read(port))
            tickets.extend(head_end.write(data, port) for data in (b"hello", b"raise"))
        elif event == ["overrun"]:
            tickets.append(head_end.write(b"overrun", port))
        elif event == ["the rest"]:
            assert head_end.display(port)[0][0] == (32, 42)
            head_end.send(b"news", port)
            head_end.trigger_scheduled_read(port)
            head_end.mbus_change(port)
            head_end.deactivate_han(True, port)
            sim.household.hold(power_l1_w=900)

    line = mepsim.Line(sim, port=port, faults=mepsim.Faults(damage=0.05))
    told = micropython.lockstep(
        "peripheral.py",
        line,
        KEY.decode(),
        security,
        "mbedtls" if port == 1 else "portable",
        heap="448K",
        folders=[unix_build / "lib"],
        on_event=act,
    )
    heard = [event for _, event in told]
    for event in (
        ["data_written", "hello"],
        ["downlink", "news"],
        ["mbus_changed"],
        ["han", False],
    ):
        assert heard.count(event) == 1
    assert ["delta", 8, 900] in heard
    assert [(ticket.result, ticket.completions) for ticket in tickets] == [(1, 1)] * 2 + [
        (3, 1)
    ] * 2
    assert [(post.data_type, post.alarms, post.data) for post in head_end.posts] == [
        (0, 3, b""),
        (11, None, b"urgent"),
        (4, 4, LONG),
        (2, 1, LONG),
        (3, None, b"scheduled"),
    ]
    assert head_end.device(port) is None
