/* Independent multiply-adds on registers: the most that a core can do. Returns their number. */
typedef float vec __attribute__((vector_size(BYTES)));

double multiply_adds(long rounds, float x, float *keep) {
    vec sums[12], a = x - (vec){0}, b = a * 0.3f;
    for (int i = 0; i < 12; i++) sums[i] = a * (float)i;
    for (long round = 0; round < rounds; round++)
#pragma GCC unroll 12
        for (int i = 0; i < 12; i++) sums[i] = sums[i] * a + b;
    for (int i = 0; i < 12; i++) *keep += sums[i][0];
    return 12.0 * rounds * (BYTES / 4);
}
