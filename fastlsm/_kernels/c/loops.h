/* The vector loops, as Cython sees them: one table for each instruction set and precision. */
#ifndef FASTLSM_LOOPS_H
#define FASTLSM_LOOPS_H

#include <stddef.h>
#include <stdint.h>

#define BLOCK 16        /* nodes on each side of a tile of dyads */
#define CHUNK 512       /* nodes that the covariate loops hold at once */
#define MOST_COMPARED 128 /* terms that compare values */
#define VECTOR_BYTES 64 /* alignment of all packed and scratch memory */

/* GCC's vector extensions. clang-cl has them too, though it does not define __GNUC__. */
#if (defined(__GNUC__) || defined(__clang__)) && !defined(FASTLSM_SCALAR)
#define FASTLSM_VECTORS 1
#else
#define FASTLSM_VECTORS 0
#endif

/* Before version 19, clang-cl declares only the intrinsics that its command line enables. */
#if defined(__x86_64__) && FASTLSM_VECTORS && (defined(__GNUC__) || __clang_major__ >= 19)
#define FASTLSM_X86 1
#else
#define FASTLSM_X86 0
#endif

#if defined(__GNUC__) || defined(__clang__)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)0)
#endif

/* A term that compares the sender's value with scale * the receiver's + offset. x is shift plus
   whether the two are equal, or else plus their absolute difference. It is `fill` if either is NaN.
   A `fill` of NaN says that none is. The scale is 1, or else -1 with no offset. */
typedef struct {
    double matches, shift, fill, scale, offset;
} Rule;

/* Terms theta . x in the logits: first the compared ones, then those whose x is given. */
typedef struct {
    int compared, given;
    const Rule *rules;
    const double *coef;
    const void *values;             /* the compared ones, [block][term][node in block] */
    double *sums;                   /* [term][BLOCK], added to: parts of the sum of p x */
    int lanes_send;                 /* whether the vector's nodes are the senders */
} Terms;

/* With `k` above 0, a logit has -d in place of the features' inner product, where
   d^2 = q_i + q_j + |z_i - z_j|^2. The gradient in each feature of a node is then the sum of
   p / d^power times its partners' feature, or times 1 for q. */
typedef struct {
    int k, power;
} Distance;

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
    Distance distance;              /* q is feature 1, and z follows */
    Terms terms;
    const void *given;              /* [block of columns][term][row][column] */
    int means;                      /* the last features, which make the mean logit for quadrature:
                                       an offset, and z unless there is a distance. Or 0 */
} Strip;

enum { PROBABILITY, VARIANCE, SOFTPLUS }; /* of a logit: p, p (1 - p), or log(1 + exp) */
#define RUN 64     /* partners whose probabilities are held at once */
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
    Distance distance;              /* z comes first. q is own[1 + k], and row[first + 2 k] */
    float *by_spread;               /* [BLOCK], added to: the gradient in q */
    Terms terms;
    int block;
    const float *given;             /* [run of RUN partners][term][partner][node] */
    /* For quadrature, which takes the softplus's mean and leaves `sums` the part through t: */
    const float *effects;           /* the mean logit's offsets, `sides` a node. Or NULL */
    ptrdiff_t sides;
    const float *own_effects;       /* [BLOCK] */
    float *whole_sums;              /* added to: the whole slope's sums, and those times z */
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

/* Sums over weighted ties of e_i . e_j, for each run of `width` columns of a table. */
typedef struct {
    const float *table;             /* [n][count * width] */
    ptrdiff_t n, count, width;
    const int64_t *starts;          /* the ties, as compressed rows */
    const int32_t *partners;
    const float *weights;
    double *sums, *squares;         /* out: [count], of the weighted products and of their squares */
} TieProducts;

typedef struct {
    double (*strip)(const Strip *);
    double (*cells)(const Cells *);
    /* In float64 tables only: */
    void (*softpluses)(const double *t, double *losses, double *chances, ptrdiff_t count);
    double (*regression)(const Regression *);
    void (*exponentials)(const double *x, double *out, ptrdiff_t count);
    /* In float32 tables only: */
    void (*partners)(const Partners *);
    double (*dot)(const float *a, const float *b, ptrdiff_t count);
    void (*add_multiple)(float *to, float factor, const float *a, ptrdiff_t count);
    void (*tie_products)(const TieProducts *);
} Loops;

extern const Loops loops_portable_32, loops_portable_64;
#if FASTLSM_X86
extern const Loops loops_avx2_32, loops_avx2_64, loops_avx512_32, loops_avx512_64;
#endif

/* The best that this processor runs. Level 0 is portable, 1 is AVX2 and 2 is AVX-512. */
int best_level(void);

static inline const Loops *loops_at(int level, int float64) {
#if FASTLSM_X86
    if (level == 2) return float64 ? &loops_avx512_64 : &loops_avx512_32;
    if (level == 1) return float64 ? &loops_avx2_64 : &loops_avx2_32;
#endif
    return float64 ? &loops_portable_64 : &loops_portable_32;
}

#endif
