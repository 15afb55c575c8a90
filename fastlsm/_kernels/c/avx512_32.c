#define ISA_AVX512
#define REAL_BITS 32
#define TABLE loops_avx512_32
#include "table.h"
