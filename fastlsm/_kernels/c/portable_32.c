#define ISA_PORTABLE
#define REAL_BITS 32
#define TABLE loops_portable_32
#include "table.h"
