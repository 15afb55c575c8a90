/* Stands in for the compiler's header, so that the AVX-512 loops run on any x86-64 processor.
   SIMDe supplies the intrinsics, apart from the two below. */
#ifndef ISA_AVX512
#include_next <immintrin.h>
#else
#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define target(features) unused
#undef _mm512_cvtps_pd
#undef _mm512_extractf32x8_ps
#define _mm512_cvtps_pd(v) __builtin_convertvector(v, __m512d)
#define _mm512_extractf32x8_ps(v, half) (((__m256 *)&(v))[half])
#endif
