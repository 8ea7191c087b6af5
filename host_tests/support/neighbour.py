"""Starts `mep run` at an emulated meter, looks for it as devices do, and prints what it found.

It broadcasts to the address that it is given, so it is only for a network namespace of its own.
"""

import json
import queue
import socket
import subprocess
import sys
import urllib.request

from zeroconf import ServiceBrowser, Zeroconf

MEP = [sys.executable, "-m", "mepcli"]


def found(zeroconf, kind):
    names = queue.Queue()
    ServiceBrowser(zeroconf, kind, [lambda name, **_: names.put(name)])
    info = zeroconf.get_service_info(kind, names.get(timeout=60), 10_000)
    return info.get_name(), info.parsed_addresses(), info.port, info.decoded_properties


def main(everybody):
    assert [name for _, name in socket.if_nameindex()] == ["lo", "far", "near"]
    sim = subprocess.Popen([*MEP, "sim"], stdout=subprocess.PIPE, text=True)
    subprocess.Popen([*MEP, "run", "--port", sim.stdout.readline().strip()], stdout=sys.stderr)
    with Zeroconf() as zeroconf:
        kinds = "_shelly", "_http", "_hwenergy"
        seen = {kind: found(zeroconf, kind + "._tcp.local.") for kind in kinds}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path, kind in (("/shelly", "_shelly"), ("/api", "_hwenergy")):
        seen[path] = json.load(direct.open(f"http://{seen[kind][1][0]}{path}", timeout=10))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as battery:
        battery.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        battery.settimeout(10)
        battery.sendto(b'{"id":1,"method":"EM.GetStatus","params":{"id":0}}', (everybody, 2220))
        seen["broadcast"] = json.loads(battery.recv(1000))
    print(json.dumps(seen))


if __name__ == "__main__":
    main(sys.argv[1])
