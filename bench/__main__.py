import sys

from . import (
    battery,
    boards,
    command,
    fuzz,
    history,
    meters,
    month,
    outputs,
    peripheral,
    reading,
    rp2040,
)

BENCHMARKS = {
    "command": command.command,
    "wire": reading.wire,
    "heap": reading.heap,
    "billing": peripheral.billing,
    "profile": history.profile,
    "siege": outputs.siege,
    "battery": battery.battery,
    "soak": reading.soak,
    "meters": meters.meters,
    "fuzz": fuzz.fuzz,
    "rp2040": rp2040.everything,
    "boards": boards.everything,
}

names = sys.argv[1:] or list(BENCHMARKS)
BENCHMARKS["month"] = month.month  # about an hour, so only when it is named
BENCHMARKS |= {f"rp2040-{name}": part for name, part in rp2040.PARTS.items()}
BENCHMARKS |= {f"boards-{name}": part for name, part in boards.PARTS.items()}
if not set(names) <= set(BENCHMARKS):
    sys.exit("the benchmarks are " + ", ".join(BENCHMARKS))
missed = False
for name in names:
    for result in BENCHMARKS[name]():
        verdict = {None: "", True: "met", False: "MISSED"}[result.met]
        print(f"{verdict:6} {result.what}: {result.figure}", flush=True)
        missed |= result.met is False
sys.exit(missed)
