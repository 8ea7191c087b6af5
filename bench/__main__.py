import sys

from . import history, outputs, peripheral, reading

BENCHMARKS = {
    "wire": reading.wire,
    "heap": reading.heap,
    "billing": peripheral.billing,
    "profile": history.profile,
    "siege": outputs.siege,
    "soak": reading.soak,
}

names = sys.argv[1:] or BENCHMARKS
if not set(names) <= set(BENCHMARKS):
    sys.exit("the benchmarks are " + ", ".join(BENCHMARKS))
missed = False
for name in names:
    for result in BENCHMARKS[name]():
        verdict = {None: "", True: "met", False: "MISSED"}[result.met]
        print(f"{verdict:6} {result.what}: {result.figure}", flush=True)
        missed |= result.met is False
sys.exit(missed)
