#define ISA_AVX2
#define REAL_BITS 64
#define TABLE loops_avx2_64
#include "table.h"
