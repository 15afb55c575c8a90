/* One block of nodes against a weighted sample of single partners. The block's nodes fill the
   lanes, so no sum crosses lanes, and only they get a gradient. Always in float32. */

#define ACROSS (LANES < BLOCK ? 2 : 1) /* vectors of nodes in registers at once */
#define DEEP (8 / ACROSS)              /* partners, or features, beside them */
#define RUN 64                         /* partners whose probabilities are held at once */
#define EACH_OF(u, v) UNROLL for (int u = 0; u < DEEP; u++) UNROLL for (int v = 0; v < ACROSS; v++)

/* t[u][v] = -logit, for DEEP partners against the nodes from `lane` on. */
INLINE void negated_logits(const Partners *job, const real *const *rows, int lane, vec *t) {
    const real *own = job->own + lane;
    EACH_OF(u, v) t[u * ACROSS + v] = -load(own + v * LANES) - rows[u][job->offset];
    for (ptrdiff_t d = 0; d < job->width; d++) {
        own += BLOCK;
        EACH_OF(u, v) t[u * ACROSS + v] -= load(own + v * LANES) * rows[u][job->first + d];
    }
}

/* p[j] = weight * sigmoid(logit), or whichever `term` asks for. */
INLINE void partner_terms(const Partners *job, const real *const *rows, const real *weights,
                          int count, int lane, vec *p, const int term) {
    for (int j = 0; j < count; j += DEEP, p += 8) {
        vec t[8], e[8];
        negated_logits(job, rows + j, lane, t);
        if (term == PROBABILITY) {
            UNROLL for (int u = 0; u < 8; u++) t[u] = smaller(splat(50), t[u]); /* no subnormals */
            exp_each(t, e, 8, 0);
            EACH_OF(u, v) p[u * ACROSS + v] = weights[j + u] / (e[u * ACROSS + v] + 1);
            continue;
        }
        EACH_OF(u, v) {
            vec logit = larger(splat(-50), -t[u * ACROSS + v]), small = decay(logit);
            if (term == SOFTPLUS) p[u * ACROSS + v] = weights[j + u] * softplus(logit, small);
            else p[u * ACROSS + v] = weights[j + u] * small / ((small + 1) * (small + 1));
        }
    }
}

/* sums[1 + d] += sum over j of p[j] * partner j's feature d. */
INLINE void pull_partners(const Partners *job, const real *const *rows, int count, int lane,
                          const vec *p) {
    for (ptrdiff_t d = 0; d < job->width; d += DEEP) {
        real *to = job->sums + (1 + d) * BLOCK + lane;
        vec sums[8];
        EACH_OF(u, v) sums[u * ACROSS + v] = load(to + u * BLOCK + v * LANES);
        for (int j = 0; j < count; j++) {
            const real *row = rows[j] + job->first + d;
            EACH_OF(u, v) sums[u * ACROSS + v] += p[j * ACROSS + v] * row[u];
        }
        EACH_OF(u, v) store(to + u * BLOCK + v * LANES, sums[u * ACROSS + v]);
    }
}

TARGET static void partners(const Partners *job) {
    const real *rows[RUN];
    real weights[RUN];
    vec p[RUN * ACROSS];

    for (ptrdiff_t start = 0; start < job->count; start += RUN) {
        const int count = job->count - start < RUN ? (int)(job->count - start) : RUN;
        for (int j = 0; j < count || j % DEEP; j++) {
            const ptrdiff_t at = start + (j < count ? j : 0);
            rows[j] = job->features + (ptrdiff_t)job->partners[at] * job->stride;
            weights[j] = job->weights[at];
        }
        for (int lane = 0; lane < BLOCK; lane += ACROSS * LANES) {
            if (job->term == PROBABILITY) partner_terms(job, rows, weights, count, lane, p, PROBABILITY);
            else partner_terms(job, rows, weights, count, lane, p, job->term);
            vec mass[ACROSS];
            for (int v = 0; v < ACROSS; v++) mass[v] = load(job->sums + lane + v * LANES);
            for (int j = 0; j < count; j++) {
                const unsigned mask = job->masks[start + j];
                UNROLL for (int v = 0; v < ACROSS; v++) {
                    vec *own = p + j * ACROSS + v;
                    if (mask) *own = if_bit(mask >> (lane + v * LANES), splat(0), *own);
                    mass[v] += *own;
                }
            }
            for (int v = 0; v < ACROSS; v++) store(job->sums + lane + v * LANES, mass[v]);
            if (job->term != SOFTPLUS) pull_partners(job, rows, count, lane, p);
        }
    }
}
