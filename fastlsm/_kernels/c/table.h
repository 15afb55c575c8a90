/* Compiles every loop for the instruction set and precision that the including file names. */
#include "loops.h"

#if defined(ISA_PORTABLE) || FASTLSM_X86
#include "vector.h"
#include "logistic.h"
#include "terms.h"
#include "dyads.h"
#include "covariates.h"

#if REAL_BITS == 64
const Loops TABLE = {strip, cells, .softpluses = softpluses, .regression = regression,
                     .exponentials = exponentials};
#else
#include "long_vectors.h"
#include "partners.h"
const Loops TABLE = {strip, cells, .partners = partners, .dot = dot, .add_multiple = add_multiple,
                     .tie_products = tie_products};
#endif
#endif
