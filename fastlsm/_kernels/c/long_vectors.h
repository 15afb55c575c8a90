/* Arithmetic on long vectors, in float32. */

#define LONGEST_SUM 1024 /* terms that are summed in float32 */

TARGET static double dot(const float *a, const float *b, ptrdiff_t count) {
    double sum = 0;
    ptrdiff_t i = 0;
    while (i + 4 * LANES <= count) {
        const ptrdiff_t stop = count - i < LONGEST_SUM ? count : i + LONGEST_SUM;
        vec parts[4] = {0};
        for (; i + 4 * LANES <= stop; i += 4 * LANES)
            UNROLL for (int u = 0; u < 4; u++)
                parts[u] += load(a + i + u * LANES) * load(b + i + u * LANES);
        sum += total((parts[0] + parts[1]) + (parts[2] + parts[3]));
    }
    vec part = splat(0);
    for (; i + LANES <= count; i += LANES) part += load(a + i) * load(b + i);
    for (; i < count; i++) sum += a[i] * b[i];
    return sum + total(part);
}

/* to += factor * a. */
TARGET static void add_multiple(float *to, float factor, const float *a, ptrdiff_t count) {
    ptrdiff_t i = 0;
    for (; i + LANES <= count; i += LANES) store(to + i, load(to + i) + load(a + i) * factor);
    for (; i < count; i++) to[i] += factor * a[i];
}

/* A vector from a table, with zeros past its `end`. */
INLINE vec load_within(const float *from, const float *end) {
    float lanes[LANES] = {0};
    if (end - from >= LANES) return load(from);
    memcpy(lanes, from, (size_t)(end - from) * sizeof(float));
    return load(lanes);
}

/* Single columns fill the lanes. A wider run has one lane, and the others are ignored. */
TARGET static void tie_products(const TieProducts *job) {
    const ptrdiff_t width = job->width, stride = job->count * width, step = width == 1 ? LANES : 1;
    const float *end = job->table + job->n * stride;
    const int64_t last = job->starts[job->n] - 1;
    for (ptrdiff_t c = 0; c < job->count; c += step) {
        const float *columns = job->table + c * width;
        double sums[LANES] = {0}, squares[LANES] = {0};
        for (ptrdiff_t i = 0; i < job->n; i++) {
            const float *own = columns + i * stride;
            vec sum = splat(0), square = splat(0);
            for (int64_t tie = job->starts[i]; tie < job->starts[i + 1]; tie++) {
                const float *other = columns + job->partners[tie] * stride;
                vec product = load_within(own, end) * load_within(other, end);
                PREFETCH(columns + job->partners[tie + 32 < last ? tie + 32 : last] * stride);
                for (ptrdiff_t a = 1; a < width; a++) product += own[a] * other[a];
                product *= job->weights[tie];
                sum += product;
                square += product * product;
            }
            accumulate(sums, sum);
            accumulate(squares, square);
        }
        for (ptrdiff_t u = 0; u < step && c + u < job->count; u++)
            job->sums[c + u] = sums[u], job->squares[c + u] = squares[u];
    }
}
