/* Which loops this processor can run. It is asked directly, since __builtin_cpu_supports needs a
   runtime library that clang lacks on Windows. */
#include "loops.h"

#if FASTLSM_X86
#include <cpuid.h>

/* The registers that the operating system saves for a thread, as bits of XCR0. */
#define AVX_REGISTERS 0x06
#define AVX512_REGISTERS 0xE6

static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

int best_level(void) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    const unsigned saved = saved_registers();
    if (!has_all(b, bit_AVX2) || !has_all(saved, AVX_REGISTERS)) return 0;
#ifdef FASTLSM_EMULATED_AVX512
    return 2;
#else
    return has_all(b, bit_AVX512F | bit_AVX512DQ) && has_all(saved, AVX512_REGISTERS) ? 2 : 1;
#endif
}
#else
int best_level(void) { return 0; }
#endif
