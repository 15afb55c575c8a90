#define ISA_AVX2
#define REAL_BITS 32
#define TABLE loops_avx2_32
#include "table.h"
