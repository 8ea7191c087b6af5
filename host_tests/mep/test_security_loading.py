"""What security costs a board in stack and heap, and what it does when mbedTLS finds no memory."""

import pytest

import mepsim
from support import micropython
from support.rig import KEY

pytestmark = micropython.needs_micropython

DIGEST = {"digest", "digest_viper", "session"}
HELLO = {"tls", "tls.session", "tls.portable"}
CRYPTOGRAPHY = {"tls.primitives", "tls.gcm", "tls.gcm_viper", "tls.sha384", "tls.sha384_viper"}


def tellings(script, model, *arguments):
    line = mepsim.Line(mepsim.Meter(model))
    return [event for _, event in micropython.lockstep(script, line, KEY.decode(), *arguments)]


@pytest.mark.parametrize("when", ["ahead", "as needed"])
@pytest.mark.parametrize(
    ("model", "mode", "engine", "modules"),
    [
        ("gen3.7", "digest", "portable", DIGEST),
        ("gen3.7", "rc4", "portable", DIGEST | {"rc4"}),
        ("gen3.7", "auto", "portable", DIGEST | {"rc4"} | HELLO),
        ("gen4.60", "tls", "portable", HELLO | CRYPTOGRAPHY),
        ("gen4.60", "tls", "mbedtls", {"tls", "tls.session", "tls.mbedtls"}),
    ],
)
def test_only_what_is_needed_is_imported_and_never_deep_down(model, mode, engine, modules, when):
    (found,) = tellings("security_imports.py", model, mode, when, engine)
    assert (found["nested"], found["verifying"]) == ([], [])
    assert set(found["loaded"]) == modules
    assert set(found["late"]) == (set() if when == "ahead" else modules)


@pytest.mark.parametrize("code", [12, -0x7F00, -0x6180, -0x5180, 0x10, -0x4C90, "MemoryError"])
@pytest.mark.parametrize(
    ("step", "count"),
    [
        ("SSLContext", 2),  # the first only asks what the runtime has
        ("psk_key", 1),
        ("wrap_socket", 1),
        *(("read", count) for count in (1, 2, 3, 4)),  # hello, answer, finish, decrypt
        ("write", 1),
    ],
)
def test_mbedtls_without_memory_gives_way_for_good(step, count, code):
    told = tellings("starved_mbedtls.py", "gen4.60", step, count, code)
    assert told == [["EMU0046001", "portable"]] * 2


def test_no_memory_even_to_ask_about_mbedtls():
    assert tellings("starved_mbedtls.py", "gen4.60", "SSLContext", 1, 12)[0][1] == "portable"


@pytest.mark.parametrize("count", [2, 3, 4])
def test_any_other_error_keeps_mbedtls(count):
    bad_mac = -0x7180
    told = tellings("starved_mbedtls.py", "gen4.60", "read", count, bad_mac)
    assert told == [["EMU0046001", "mbedtls"]] * 2
