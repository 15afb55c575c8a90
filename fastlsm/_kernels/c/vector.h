/* The vector type and its few primitives: with `exp_each` in logistic.h, all that differs
   between instruction sets.
   Targets are function attributes, so no compiler flag ties the build to a processor. */
#include <math.h>
#include <string.h>

#if REAL_BITS == 32
typedef float real;
typedef uint32_t word;
#define X86(name) name##_ps
#define X86_MASK(name) name##_ps_mask
#define NEON(name) name##_f32
#else
typedef double real;
typedef uint64_t word;
#define X86(name) name##_pd
#define X86_MASK(name) name##_pd_mask
#define NEON(name) name##_f64
#endif

#if defined(ISA_AVX512)
#include <immintrin.h>
#define BYTES 64
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#elif defined(ISA_AVX2)
#include <immintrin.h>
#define BYTES 32
#define TARGET __attribute__((target("avx2,fma")))
#elif FASTLSM_VECTORS
#define BYTES 16 /* SSE2, NEON, or whatever the compiler makes of it */
#define TARGET
#ifdef __aarch64__
#include <arm_neon.h>
#define ISA_NEON
#endif
#else
#define ONE_LANE /* compilers without vector extensions */
#define BYTES (REAL_BITS / 8)
#define TARGET
#endif

#define LANES (BYTES / (REAL_BITS / 8))

#ifdef ONE_LANE
#define INLINE static inline
#define UNROLL
typedef real vec;
typedef word bits;
#else
#define INLINE static inline __attribute__((always_inline)) TARGET
#ifdef __clang__ /* which reads GCC's pragma as a factor, and leaves shorter loops rolled */
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif
typedef real vec __attribute__((vector_size(BYTES), may_alias));
typedef word bits __attribute__((vector_size(BYTES)));
#endif

INLINE vec splat(real x) { vec zero = {0}; return x - zero; }
INLINE vec load(const real *from) { vec v; memcpy(&v, from, BYTES); return v; }
INLINE void store(real *to, vec v) { memcpy(to, &v, BYTES); }
INLINE bits as_bits(vec v) { bits b; memcpy(&b, &v, BYTES); return b; }
INLINE vec as_vec(bits b) { vec v; memcpy(&v, &b, BYTES); return v; }

/* if_above(a, b, x, y) is a > b ? x : y in each lane, and y where a or b is NaN.
   larger(a, b) and smaller(a, b) are NaN where b is. Their a must not be. */
#if defined(ISA_AVX512)
INLINE vec if_above(vec a, vec b, vec x, vec y) {
    return X86(_mm512_mask_blend)(X86_MASK(_mm512_cmp)(a, b, _CMP_GT_OQ), y, x);
}
INLINE vec larger(vec a, vec b) { return X86(_mm512_max)(a, b); }
INLINE vec smaller(vec a, vec b) { return X86(_mm512_min)(a, b); }
INLINE vec root(vec a) { return X86(_mm512_sqrt)(a); }
#elif defined(ISA_AVX2)
INLINE vec if_above(vec a, vec b, vec x, vec y) {
    return X86(_mm256_blendv)(y, x, X86(_mm256_cmp)(a, b, _CMP_GT_OQ));
}
INLINE vec larger(vec a, vec b) { return X86(_mm256_max)(a, b); }
INLINE vec smaller(vec a, vec b) { return X86(_mm256_min)(a, b); }
INLINE vec root(vec a) { return X86(_mm256_sqrt)(a); }
#elif defined(ISA_NEON)
INLINE vec if_above(vec a, vec b, vec x, vec y) { return NEON(vbslq)(NEON(vcgtq)(a, b), x, y); }
INLINE vec larger(vec a, vec b) { return NEON(vmaxq)(a, b); }
INLINE vec smaller(vec a, vec b) { return NEON(vminq)(a, b); }
INLINE vec root(vec a) { return NEON(vsqrtq)(a); }
#else
INLINE vec if_above(vec a, vec b, vec x, vec y) {
#ifdef ONE_LANE
    return a > b ? x : y;
#else
    bits mask = (bits)(a > b);
    return as_vec((mask & as_bits(x)) | (~mask & as_bits(y)));
#endif
}
INLINE vec larger(vec a, vec b) { return if_above(a, b, a, b); }
INLINE vec smaller(vec a, vec b) { return if_above(b, a, a, b); }
INLINE vec root(vec a) {
    real lane[LANES];
    store(lane, a);
    for (int i = 0; i < LANES; i++) lane[i] = (real)sqrt(lane[i]);
    return load(lane);
}
#endif

/* a / b to within two units in the last place, for b from 1 to 1e37. */
INLINE vec quotient(real a, vec b) {
#if defined(ISA_AVX512) && REAL_BITS == 32 /* whose division is slow: one Newton step instead */
    vec guess = _mm512_rcp14_ps(b);
    return a * (guess + guess * (1 - b * guess));
#else
    return a / b;
#endif
}

/* Whether every lane is below `limit`; NaN is not. */
INLINE int all_below(vec a, real limit) {
#if defined(ISA_AVX512)
    return !X86_MASK(_mm512_cmp)(a, splat(limit), _CMP_NLT_UQ);
#elif defined(ISA_AVX2)
    return !X86(_mm256_movemask)(X86(_mm256_cmp)(a, splat(limit), _CMP_NLT_UQ));
#elif defined(ISA_NEON)
    return NEON(vmaxvq)(a) < limit;
#else
    real lane[LANES];
    int all = 1;
    store(lane, a);
    for (int i = 0; i < LANES; i++) all &= lane[i] < limit;
    return all;
#endif
}

/* x in the lanes whose bit of `mask` is set, and y in the others. */
INLINE vec if_bit(unsigned mask, vec x, vec y) {
#if defined(ISA_AVX512)
    return X86(_mm512_mask_blend)(mask, y, x);
#elif defined(ONE_LANE)
    return mask & 1 ? x : y;
#else
    static const word POWERS[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    bits powers;
    memcpy(&powers, POWERS, BYTES);
    bits set = (bits)((powers & (word)mask) == powers);
    return as_vec((set & as_bits(x)) | (~set & as_bits(y)));
#endif
}

/* to[i] += v[i], in float64. */
INLINE void accumulate(double *to, vec v) {
#if REAL_BITS == 64
    store(to, load(to) + v);
#elif defined(ISA_AVX512)
    _mm512_storeu_pd(to, _mm512_loadu_pd(to) + _mm512_cvtps_pd(_mm512_castps512_ps256(v)));
    _mm512_storeu_pd(to + 8,
                     _mm512_loadu_pd(to + 8) + _mm512_cvtps_pd(_mm512_extractf32x8_ps(v, 1)));
#elif defined(ISA_AVX2)
    _mm256_storeu_pd(to, _mm256_loadu_pd(to) + _mm256_cvtps_pd(_mm256_castps256_ps128(v)));
    _mm256_storeu_pd(to + 4,
                     _mm256_loadu_pd(to + 4) + _mm256_cvtps_pd(_mm256_extractf128_ps(v, 1)));
#elif defined(ISA_NEON)
    vst1q_f64(to, vld1q_f64(to) + vcvt_f64_f32(vget_low_f32(v)));
    vst1q_f64(to + 2, vld1q_f64(to + 2) + vcvt_high_f64_f32(v));
#else
    real lane[LANES];
    store(lane, v);
    for (int i = 0; i < LANES; i++) to[i] += lane[i];
#endif
}

/* The sum of the lanes, by halving. */
INLINE double total(vec v) {
#ifdef ONE_LANE
    return v;
#else
    typedef real piece __attribute__((vector_size(16)));
    piece part[BYTES / 16];
    memcpy(part, &v, BYTES);
#if BYTES == 64
    part[0] = (part[0] + part[2]) + (part[1] + part[3]);
#elif BYTES == 32
    part[0] += part[1];
#endif
#if REAL_BITS == 32
    return (part[0][0] + part[0][2]) + (part[0][1] + part[0][3]);
#else
    return part[0][0] + part[0][1];
#endif
#endif
}
