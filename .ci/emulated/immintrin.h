/* Stands in for the compiler's header, so that the AVX-512 loops run on any x86-64 processor.
   SIMDe supplies the intrinsics, apart from those below. */
#ifndef ISA_AVX512
#include_next <immintrin.h>
#else
#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define target(features) unused
#undef _mm512_cvtps_pd
#undef _mm512_extractf32x8_ps
#undef _mm512_rcp14_ps
#undef _mm512_reduce_ps
#define _mm512_cvtps_pd(v) __builtin_convertvector(v, __m512d)
#define _mm512_extractf32x8_ps(v, half) (((__m256 *)&(v))[half])
/* With the largest error that the instruction may have, 2^-14. */
#define _mm512_rcp14_ps(v) ((1 + 0x1p-14f) / (v))
/* The loops only round towards minus infinity. */
#define _mm512_reduce_ps(v, rounding) fractional_part(v)

static inline __m512 fractional_part(__m512 v) {
    for (int lane = 0; lane < 16; lane++) {
        const float whole = __builtin_floorf(v[lane]);
        v[lane] = __builtin_isinf(whole) ? 0 : v[lane] - whole;
    }
    return v;
}
#endif
