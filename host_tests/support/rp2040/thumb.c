/* The ARMv6-M instructions that touch only registers, memory, the divider and the spinlocks.
 * Each costs the cycles that rp2040py charges for it. Any other is left to rp2040py. */

#include <stdint.h>
#include <string.h>

typedef uint32_t u32;

typedef struct {
    u32 *r;
    uint8_t *rom, *flash, *sram;
    u32 rom_size, flash_size, sram_size;
    u32 status; /* N, Z, C and V on top, and the bits below */
    u32 locks, dividend, divisor, quotient, remainder, dirty;
} Core;

enum { MASKED = 1, EVENT = 2, PENDING = 4, REFUSED = 8 };
enum { SP = 13, LR, PC };
#define N (1u << 31)
#define Z (1u << 30)
#define C (1u << 29)
#define V (1u << 28)
#define FLASH 0x10000000u
#define SRAM 0x20000000u
#define SIO 0xD0000000u

static inline uint8_t *writable(Core *c, u32 at, u32 size) {
    return at - SRAM <= c->sram_size - size ? c->sram + (at - SRAM) : 0;
}

static inline uint8_t *readable(Core *c, u32 at, u32 size) {
    if (at - FLASH <= c->flash_size - size) return c->flash + (at - FLASH);
    return at <= c->rom_size - size ? c->rom + at : writable(c, at, size);
}

static void divide(Core *c, int with_sign) {
    int64_t a = with_sign ? (int32_t)c->dividend : (int64_t)c->dividend;
    int64_t b = with_sign ? (int32_t)c->divisor : (int64_t)c->divisor;
    c->quotient = b ? a / b : a < 0 ? 1 : -1;
    c->remainder = b ? a % b : a;
}

/* Every function below returns the cycles that it took, or 0 if it has done nothing. */

static int read_sio(Core *c, u32 offset, u32 *to) {
    if (offset - 0x100 < 0x80) {
        u32 lock = 1u << (offset - 0x100) / 4;
        *to = lock & ~c->locks;
        c->locks |= lock;
        return 1;
    }
    switch (offset) {
    case 0x00: *to = 0; return 1; /* the number of this core */
    case 0x60: case 0x68: *to = c->dividend; return 1;
    case 0x64: case 0x6C: *to = c->divisor; return 1;
    case 0x70: *to = c->quotient; c->dirty = 0; return 1;
    case 0x74: *to = c->remainder; return 1;
    case 0x78: *to = 1 | c->dirty << 1; return 1;
    }
    return 0;
}

static int write_sio(Core *c, u32 offset, u32 value) {
    if (offset - 0x100 < 0x80) {
        c->locks &= ~(1u << (offset - 0x100) / 4);
        return 1;
    }
    switch (offset) {
    case 0x60: case 0x68: c->dividend = value; divide(c, offset & 8); break;
    case 0x64: case 0x6C: c->divisor = value; divide(c, offset & 8); break;
    case 0x70: c->quotient = value; break;
    case 0x74: c->remainder = value; break;
    default: return 0;
    }
    return c->dirty = 1;
}

static inline int load(Core *c, u32 *to, u32 at, u32 size, int with_sign) {
    uint8_t *from = readable(c, at, size);
    u32 value = 0, spare = 32 - 8 * size;
    if (!from) return size == 4 && read_sio(c, at - SIO, to);
    memcpy(&value, from, size);
    *to = with_sign ? (u32)((int32_t)(value << spare) >> spare) : value;
    return 2;
}

static inline int store(Core *c, u32 value, u32 at, u32 size) {
    uint8_t *to = writable(c, at, size);
    if (!to) return size == 4 && write_sio(c, at - SIO, value);
    memcpy(to, &value, size);
    return 2;
}

static inline int move_many(u32 *r, uint8_t *memory, u32 list, int loading) {
    int cycles = 1;
    for (; list; list &= list - 1, memory += 4, cycles++) {
        u32 *each = r + __builtin_ctz(list);
        loading ? memcpy(each, memory, 4) : memcpy(memory, each, 4);
    }
    return cycles;
}

static inline u32 flag(Core *c, u32 result) {
    c->status = (c->status & ~(N | Z)) | (result & N) | (result ? 0 : Z);
    return result;
}

static inline u32 add(Core *c, u32 a, u32 b, u32 carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    u32 overflow = ~(a ^ b) & (a ^ (u32)sum) & N;
    c->status = (c->status & ~(C | V)) | (sum >> 32 ? C : 0) | (overflow ? V : 0);
    return flag(c, sum);
}

enum { LSL, LSR, ASR, ROR };

static inline u32 shift(Core *c, int kind, u32 value, u32 by) {
    if (!by) return flag(c, value);
    u32 far = by > 33 ? 33 : by, carry;
    if (kind == LSL) {
        uint64_t wide = (uint64_t)value << far;
        value = wide, carry = wide >> 32;
    } else if (kind == ROR) {
        value = value >> (by & 31) | value << (-by & 31), carry = value >> 31;
    } else {
        int64_t wide = (kind == ASR ? (int32_t)value : (int64_t)value) >> (far - 1);
        value = wide >> 1, carry = wide;
    }
    c->status = (c->status & ~C) | (carry & 1 ? C : 0);
    return flag(c, value);
}

static inline int holds(u32 status, u32 condition) {
    int n = !!(status & N), z = !!(status & Z), carry = !!(status & C), v = !!(status & V);
    int all = z | carry << 1 | n << 2 | v << 3 | (carry & !z) << 4 | (n == v) << 5
              | ((n == v) & !z) << 6;
    return (all >> (condition >> 1) ^ condition) & 1;
}

static inline int compute(Core *c, u32 operation, u32 *d, u32 m) {
    u32 carry = !!(c->status & C);
    switch (operation) {
    case 0: *d = flag(c, *d & m); break;
    case 1: *d = flag(c, *d ^ m); break;
    case 2: case 3: case 4: *d = shift(c, operation - 2, *d, m & 255); break;
    case 5: *d = add(c, *d, m, carry); break;
    case 6: *d = add(c, *d, ~m, carry); break;
    case 7: *d = shift(c, ROR, *d, m & 255); break;
    case 8: flag(c, *d & m); break;
    case 9: *d = add(c, 0, ~m, 1); break;
    case 10: add(c, *d, ~m, 1); break;
    case 11: add(c, *d, m, 0); break;
    case 12: *d = flag(c, *d | m); break;
    case 13: *d = flag(c, *d * m); break;
    case 14: *d = flag(c, *d & ~m); break;
    case 15: *d = flag(c, ~m); break;
    }
    return 1;
}

static inline int returns_from_an_exception(u32 target) { return target >> 28 == 15; }

/* ADD, CMP, MOV, BX and BLX, which reach all sixteen registers. */
static inline int any_register(Core *c, u32 op, u32 *next) {
    u32 *r = c->r, d = (op >> 4 & 8) | (op & 7), value = r[op >> 3 & 15];
    switch (op >> 8 & 3) {
    case 0: value += r[d]; break;
    case 1: add(c, r[d], ~value, 1); return 1;
    case 3:
        if (op & 7 || returns_from_an_exception(value)) return 0;
        if (op == 0x4778 || op >= 0x47F0) return 0; /* BX PC, and BLX LR or PC */
        if (op & 0x80) r[LR] = *next | 1;
        d = PC;
    }
    if (d == PC) return *next = value & ~1, 2;
    r[d] = d == SP ? value & ~3 : value;
    return 1;
}

static inline int mask_interrupts(Core *c, int masked) {
    if (!masked && c->status & PENDING) return 0;
    c->status = (c->status & ~MASKED) | masked;
    return 1;
}

static inline int miscellaneous(Core *c, u32 op, u32 *next) {
    u32 *r = c->r, *d = r + (op & 7), m = r[op >> 3 & 7];
    u32 extra = op >> 8 & 1, size = 4 * __builtin_popcount(op & 511), target;
    uint8_t *stack;
    switch (op >> 6 & 63) {
    case 0: case 1: r[SP] += 4 * (op & 127); return 1;
    case 2: case 3: r[SP] -= 4 * (op & 127); return 1;
    case 8: *d = (int16_t)m; return 1;
    case 9: *d = (int8_t)m; return 1;
    case 10: *d = (uint16_t)m; return 1;
    case 11: *d = (uint8_t)m; return 1;
    case 16 ... 23: /* PUSH */
        if (!(stack = writable(c, r[SP] - size, size))) return 0;
        r[SP] -= size;
        return move_many(r, stack, (op & 255) | extra << LR, 0) - extra;
    case 25: return (op & 0x2F) == 0x22 && mask_interrupts(c, op >> 4 & 1);
    case 40: *d = __builtin_bswap32(m); return 1;
    case 48 ... 55: /* POP */
        if (!(stack = writable(c, r[SP], size))) return 0;
        if (extra) {
            memcpy(&target, stack + size - 4, 4);
            if (returns_from_an_exception(target)) return 0;
            *next = target & ~1;
        }
        r[SP] += size;
        return move_many(r, stack, op & 255, 1) + 2 * extra;
    }
    if (op == 0xBF40) c->status |= EVENT;
    return op == 0xBF40 || op == 0xBF00; /* SEV and NOP */
}

static inline int two_halves(Core *c, u32 op, u32 second, u32 *next) {
    *next += 2;
    if ((second & 0xD000) == 0xD000) { /* BL */
        u32 sign = op >> 10 & 1, i1 = (~second >> 13 ^ sign) & 1, i2 = (~second >> 11 ^ sign) & 1;
        c->r[LR] = *next | 1;
        *next += -sign << 24 | i1 << 23 | i2 << 22 | (op & 1023) << 12 | (second & 2047) << 1;
        return 3;
    }
    if (op == 0xF3EF && (second & 0xF0FF) == 0x8010) { /* MRS from PRIMASK */
        c->r[second >> 8 & 15] = c->status & MASKED;
        return 3;
    }
    if (op >> 4 == 0xF38 && second == 0x8810) return 3 * mask_interrupts(c, c->r[op & 15] & 1);
    return op == 0xF3BF && second - 0x8F40 < 0x30 ? 3 : 0; /* the barriers */
}

static inline int execute(Core *c, u32 op, u32 second, u32 *next) {
    u32 *r = c->r, *d = r + (op & 7), n = r[op >> 3 & 7], m = r[op >> 6 & 7];
    u32 *upper = r + (op >> 8 & 7), five = op >> 6 & 31, eight = op & 255;
    switch (op >> 11) {
    case 0: *d = shift(c, LSL, n, five); return 1;
    case 1: *d = shift(c, LSR, n, five ? five : 32); return 1;
    case 2: *d = shift(c, ASR, n, five ? five : 32); return 1;
    case 3:
        m = op & 0x400 ? five & 7 : m;
        *d = op & 0x200 ? add(c, n, ~m, 1) : add(c, n, m, 0);
        return 1;
    case 4: *upper = flag(c, eight); return 1;
    case 5: add(c, *upper, ~eight, 1); return 1;
    case 6: *upper = add(c, *upper, eight, 0); return 1;
    case 7: *upper = add(c, *upper, ~eight, 1); return 1;
    case 8: return op & 0x400 ? any_register(c, op, next) : compute(c, five & 15, d, n);
    case 9: return load(c, upper, (r[PC] & ~3) + 4 * eight, 4, 0);
    case 10: case 11:
        switch (op >> 9 & 7) {
        case 0: return store(c, *d, n + m, 4);
        case 1: return store(c, *d, n + m, 2);
        case 2: return store(c, *d, n + m, 1);
        case 3: return load(c, d, n + m, 1, 1);
        case 4: return load(c, d, n + m, 4, 0);
        case 5: return load(c, d, n + m, 2, 0);
        case 6: return load(c, d, n + m, 1, 0);
        default: return load(c, d, n + m, 2, 1);
        }
    case 12: return store(c, *d, n + 4 * five, 4);
    case 13: return load(c, d, n + 4 * five, 4, 0);
    case 14: return store(c, *d, n + five, 1);
    case 15: return load(c, d, n + five, 1, 0);
    case 16: return store(c, *d, n + 2 * five, 2);
    case 17: return load(c, d, n + 2 * five, 2, 0);
    case 18: return store(c, *upper, r[SP] + 4 * eight, 4);
    case 19: return load(c, upper, r[SP] + 4 * eight, 4, 0);
    case 20: *upper = (r[PC] & ~3) + 4 * eight; return 1;
    case 21: *upper = r[SP] + 4 * eight; return 1;
    case 22: case 23: return miscellaneous(c, op, next);
    case 24: case 25: { /* STM and LDM */
        u32 size = 4 * __builtin_popcount(eight), loading = op & 0x800;
        uint8_t *memory = (loading ? readable : writable)(c, *upper, size);
        if (!memory) return 0;
        int cycles = move_many(r, memory, eight, loading);
        if (!(eight >> (op >> 8 & 7) & 1)) *upper += size;
        return cycles;
    }
    case 26: case 27:
        if ((op >> 8 & 15) >= 14) return 0;
        if (!holds(c->status, op >> 8 & 15)) return 1;
        return *next = r[PC] + 2 * (int8_t)eight, 2;
    case 28: return *next = r[PC] + ((int32_t)(op << 21) >> 20), 2;
    case 30: return two_halves(c, op, second, next);
    }
    return 0;
}

/* Until that many cycles have passed, or an instruction is REFUSED. */
__attribute__((flatten)) int run(Core *given, int budget) {
    Core core = *given;
    u32 r[16], at = given->r[PC] & ~1;
    int cycles = 0;
    core.r = memcpy(r, given->r, sizeof r);
    do {
        uint8_t *code = readable(&core, at, 4);
        u32 both, next = at + 2;
        r[PC] = at + 4;
        if (code) memcpy(&both, code, 4);
        int took = code ? execute(&core, both & 0xFFFF, both >> 16, &next) : 0;
        if (!took) {
            core.status |= REFUSED;
            break;
        }
        at = next, cycles += took;
    } while (cycles < budget);
    r[PC] = at;
    core.r = memcpy(given->r, r, sizeof r);
    *given = core;
    return cycles;
}
