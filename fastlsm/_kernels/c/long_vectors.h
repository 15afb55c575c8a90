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
