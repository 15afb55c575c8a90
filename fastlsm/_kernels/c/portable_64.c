#define ISA_PORTABLE
#define REAL_BITS 64
#define TABLE loops_portable_64
#include "table.h"
