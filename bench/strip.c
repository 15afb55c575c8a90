/* Calls the float32 dyad loop on one strip of tiles, for bench/instructions.py to count.
   Usage: strip LEVEL WIDTH TILES CALLS */
#include <stdlib.h>

#include "loops.h"

#define MOST_WIDTH 8
#define MOST_TILES 64
#define CELLS ((MOST_TILES + 1) * MOST_WIDTH * BLOCK)

static _Alignas(VECTOR_BYTES) float features[CELLS];
static _Alignas(VECTOR_BYTES) double gradient[CELLS];
static _Alignas(VECTOR_BYTES) char scratch[BLOCK * MOST_WIDTH * VECTOR_BYTES];

int main(int count, char **words) {
    const int level = atoi(words[1]), width = atoi(words[2]), tiles = atoi(words[3]);
    const Strip job = {.left = features, .right = features, .grad_left = gradient,
                       .grad_right = gradient, .width = width, .row = tiles, .count = tiles,
                       .scratch = scratch};
    double loss = 0;
    for (int call = atoi(words[4]); call > 0; call--) loss += loops_at(level, 0)->strip(&job);
    return !(loss > 0);
}
