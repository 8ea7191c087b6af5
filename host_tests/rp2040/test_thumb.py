"""The instructions that run in C do what rp2040py's do, in as many cycles."""

from random import Random

from rp2040py.rp2040 import RP2040

from support.rp2040.thumb import Thumb

SRAM, WINDOW = 0x20000000, 0x2000
CODE = SRAM + WINDOW
WIDE = (0xF3BF_8F5F, 0xF3EF_8310, 0xF382_8810)  # DMB, MRS and MSR
SHIFTS = (0x102, 0x103, 0x104, 0x107)  # by a register: rp2040py errs in the carry for 0 and over 31


def instructions(random):
    yield from range(0xE800)
    yield from WIDE * 20
    for _ in range(2000):
        yield 0xF000_D000 | random.getrandbits(32) & 0x07FF_2FFF  # BL


def outcome(mcu):
    core = mcu.core
    return list(core.registers), core.apsr, core.pm, core.cycles, bytes(mcu.sram[:WINDOW])


def test_every_instruction_agrees_with_rp2040py():
    random, ours, theirs = Random(1), RP2040(), RP2040()
    thumb, memory, agreed = Thumb(ours), random.randbytes(WINDOW), 0
    for code in instructions(random):
        halves = divmod(code, 0x10000) if code > 0xFFFF else (code,)
        registers = [random.getrandbits(random.choice((5, 32))) for _ in range(16)]
        if 0x5000 <= code < 0xA000 or code >> 12 == 0xC:  # it has an address in a register
            registers = [SRAM + 4 * random.randrange(256) for _ in range(16)]
            registers[code >> 6 & 7] -= SRAM * (code < 0x6000)
        if code >> 6 in SHIFTS:
            registers[code >> 3 & 7] = random.randrange(1, 32)
        registers[13], registers[15] = SRAM + 0x800, CODE
        status, masked = random.getrandbits(32), random.random() < 0.5
        for mcu in (ours, theirs):
            mcu.sram[:WINDOW] = memory
            for at, half in enumerate(halves):
                mcu.write_uint16(CODE + 2 * at, half)
            for number, value in enumerate(registers):
                mcu.core.registers[number] = value
            mcu.core.apsr, mcu.core.pm = status, masked
        if thumb.run_plain(1)[0]:
            theirs.core.execute_instruction()
            assert outcome(ours) == outcome(theirs), f"{code:#x}"
            agreed += 1
    assert agreed > 55_000
