"""Reads ET03 twice under an mbedTLS of which one call fails, and tells the engine after each."""

import asyncio
import sys

import lockstep
import tls

import mep

key, step, count, code = sys.argv[1:]
left = int(count)


def call(name):
    global left
    left -= name == step
    if name == step and left == 0:
        raise MemoryError if code == "MemoryError" else OSError(int(code))


class Failing:
    """Stands for the module, and for each object that comes from it."""

    def __init__(self, real):
        object.__setattr__(self, "real", real)

    def __setattr__(self, name, value):
        call(name)
        setattr(self.real, name, value)

    def __getattr__(self, name):
        value = getattr(self.real, name)

        def failing(*arguments, **options):
            call(name)
            result = value(*arguments, **options)
            return Failing(result) if name in ("SSLContext", "wrap_socket") else result

        return failing if callable(value) else value


async def main():
    meter = mep.attach(lockstep.Port(), key, security="tls")
    for _ in range(2):
        lockstep.tell([(await meter.client.read(2051, 0, 10)).decode(), meter.channel.engine])
        await meter.channel.resynchronise()


sys.modules["tls"] = Failing(tls)
asyncio.run(main())
