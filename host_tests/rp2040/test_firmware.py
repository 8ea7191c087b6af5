"""The output of `make dist` on a stock image: small integers, short floats and a real UART."""

import json

import pytest

import mepsim
from mepapp.uplink import record
from mepcli.build import dist
from support.rig import KEY, Truths, capable
from support.rp2040 import Board, board_name, image


@pytest.fixture
def files(tmp_path):
    dist.build(board_name(image()), tmp_path)
    return tmp_path


def readings(board):
    return [json.loads(line) for _, line in board.lines if line.startswith("{")]


def test_it_reads_registers_and_serves_a_billing_read(files, security):
    config = {
        "meter": {"key": KEY.decode(), "security": security, "register": True},
        "console": {"format": "json"},
    }
    (files / "config.json").write_text(json.dumps(config))
    sim = mepsim.Meter(capable("gen3.7", security))
    truths = Truths(sim)
    with Board(image(), files, mepsim.Line(sim)) as board:
        board.run_until(sim.head_end.device, 60)
        ticket = sim.head_end.billing_read()
        board.run_until(lambda: ticket.result, 10)
        first = readings(board)[0]
    for name in set(sim.truth()) - {"time"}:
        assert first[name] in [truth[name] for truth in truths.recent]
    assert ticket.result == 1
    assert record.decode(sim.head_end.posts[0].data)["time"] > 2**30
    assert {request.tls for request in sim.requests} == {security == "tls"}
