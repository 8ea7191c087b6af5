"""`mep run` as a grid meter, in a network namespace of its own, where broadcasts stay."""

import json
import shutil
import socket
import subprocess
import sys

import pytest

from support import ROOT
from support.grid import free_udp_port
from support.rig import KEY

ADDRESS = "192.0.2.2"
ALONE = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child"]
NETWORK = f"""
ip link set lo up
ip link add name near type veth peer name far
ip address add {ADDRESS}/24 broadcast + dev near
ip link set near up
ip link set far up
ip route add default dev near
exec "$@"
"""


def test_a_device_finds_it_by_mdns_and_a_battery_by_broadcast(tmp_path):
    tools = shutil.which("unshare") and shutil.which("ip")
    if not tools or subprocess.run([*ALONE, "true"]).returncode:
        pytest.skip("a network namespace takes unshare, ip, and a kernel that allows it")
    config = {
        "meter": {"key": KEY.decode(), "security": "digest"},
        "network": {"bind": "0.0.0.0"},
        "web": {"port": 80},
        "shelly": {"udp_ports": [1010, 2220], "http": True},
        "homewizard": {"enabled": True},
    }
    (tmp_path / "config.json").write_text(json.dumps(config))
    script = [sys.executable, ROOT / "host_tests/support/neighbour.py", "192.0.2.255"]
    done = subprocess.run(
        [*ALONE, "sh", "-ec", NETWORK, "sh", *script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    shelly, serial = seen["/shelly"]["id"], seen["/api"]["serial"]
    assert seen["broadcast"]["src"] == shelly
    for kind in ("_shelly", "_http"):
        name, addresses, port, text = seen[kind]
        assert (name, addresses, port, text["gen"]) == (shelly, [ADDRESS], 80, "2")
    text = {"api_enabled": "1", "path": "/api/v1", "serial": serial}
    text |= {"product_name": "P1 meter", "product_type": "HWE-P1"}
    assert seen["_hwenergy"] == ["p1meter-" + serial[-6:], [ADDRESS], 80, text]


def test_a_udp_port_that_is_taken_is_named_at_the_start(tmp_path):
    port = free_udp_port()
    config = {"meter": {"key": KEY.decode(), "port": "loop://"}, "shelly": {"udp_ports": [port]}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))
        done = subprocess.run(
            [sys.executable, "-m", "mepcli", "run"], cwd=tmp_path, capture_output=True, text=True
        )
    assert (done.returncode, f"cannot listen on 127.0.0.1:{port}" in done.stderr) == (2, True)
