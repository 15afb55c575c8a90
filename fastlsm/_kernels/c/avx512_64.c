#define ISA_AVX512
#define REAL_BITS 64
#define TABLE loops_avx512_64
#include "table.h"
