/* The vector loops, as Cython sees them: one table for each instruction set and precision. */
#ifndef FASTLSM_LOOPS_H
#define FASTLSM_LOOPS_H

#include <stddef.h>
#include <stdint.h>

#define BLOCK 16        /* nodes on each side of a tile of dyads */
#define CHUNK 512       /* nodes that the covariate loops hold at once */
#define VECTOR_BYTES 64 /* alignment of all packed and scratch memory */

#if defined(__x86_64__) && defined(__GNUC__) && !defined(FASTLSM_SCALAR)
#define FASTLSM_X86 1
#else
#define FASTLSM_X86 0
#endif

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)0)
#endif

/* One block of rows against a run of blocks of columns. Packed arrays are indexed
   [block][feature][node in block], and feature 0 is the offset. */
typedef struct {
    const void *left, *right;       /* packed features, in the table's precision */
    double *grad_left, *grad_right; /* packed gradients, added to */
    int width;                      /* features, the offset included */
    int row;                        /* the block of rows */
    int column;                     /* the first block of columns */
    const uint16_t *masks;          /* BLOCK for each block of columns, or NULL: bit j of word i
                                       leaves out the pair of row i and column j */
    int count;
    void *scratch;                  /* BLOCK * width vectors */
} Strip;

/* One node against a list of others. Features are rows of `stride` doubles. */
typedef struct {
    const double *features;
    int stride;                     /* a multiple of 4 */
    const double *own;              /* logit = offset + own . features[partner] */
    double offset;
    const int32_t *partners;
    const double *weights;
    int64_t count;
    double *pull;                   /* out: sum of weight * sigmoid(logit) * features[partner] */
    double mass;                    /* out: sum of weight * sigmoid(logit) */
} Star;

enum { PROBABILITY, VARIANCE, SOFTPLUS }; /* of a logit: p, p (1 - p), or log(1 + exp) */
#define OVERREAD 8 /* features past the last that are read, and rows past the last that are written */

/* One block of nodes against a list of single partners, whose features are rows of `stride`.
   logit = own[0] + row[offset] + own[1 : 1 + width] . row[first : first + width] */
typedef struct {
    const float *features;
    ptrdiff_t stride, offset, first, width;
    const float *own;               /* [1 + width][BLOCK] */
    const int32_t *partners;
    const float *weights;
    const uint16_t *masks;          /* for each partner, bit i leaves out the block's node i */
    ptrdiff_t count;
    int term;
    float *sums;                    /* added to, shaped as own: sums of weight * term, and unless
                                       it is SOFTPLUS, of that times each feature */
} Partners;

/* One covariate on one chunk of nodes. Node arrays are indexed [dimension][CHUNK]. */
typedef struct {
    const void *z, *s;              /* means and variances of the positions */
    void *grad_z, *grad_s;          /* added to */
    const void *y;                  /* NaN where missing */
    int count, k, gaussian;         /* count is a multiple of BLOCK */
    double weight;
    const double *coef;             /* intercept, then k slopes */
    double *grad_coef;              /* added to */
} Cells;

/* One regression at one value of its coefficients. Always in float64. */
typedef struct {
    const double *design;           /* [k][count], without the column of ones */
    const double *observed;         /* 1 or 0 for each node */
    ptrdiff_t count;                /* a multiple of BLOCK */
    int k, gaussian;
    const double *coef;             /* intercept, then k slopes */
    double *gradient, *hessian;     /* out: [k + 1] and [k + 1][k + 1] */
    void *scratch;                  /* (k + 1) * (k + 4) / 2 vectors */
} Regression;

typedef struct {
    double (*strip)(const Strip *);
    double (*cells)(const Cells *);
    double (*star)(Star *);                   /* float64 tables only */
    double (*regression)(const Regression *); /* float64 tables only */
    void (*partners)(const Partners *);       /* float32 tables only */
} Loops;

extern const Loops loops_portable_32, loops_portable_64;
#if FASTLSM_X86
extern const Loops loops_avx2_32, loops_avx2_64, loops_avx512_32, loops_avx512_64;
#endif

/* Level 0 is portable, 1 is AVX2 and 2 is AVX-512. */
static inline int best_level(void) {
#if FASTLSM_X86
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
#else
    return 0;
#endif
}

static inline const Loops *loops_at(int level, int wide) {
#if FASTLSM_X86
    if (level == 2) return wide ? &loops_avx512_64 : &loops_avx512_32;
    if (level == 1) return wide ? &loops_avx2_64 : &loops_avx2_32;
#endif
    return wide ? &loops_portable_64 : &loops_portable_32;
}

#endif
