from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint16_t


cdef extern from "c/loops.h" nogil:
    enum:
        BLOCK
        CHUNK
        VECTOR_BYTES
        MOST_COMPARED
        OVERREAD
        RUN
        PROBABILITY
        VARIANCE
        SOFTPLUS

    void PREFETCH(const void* address)

    ctypedef struct Rule:
        double matches
        double shift
        double fill
        double scale
        double offset

    ctypedef struct Terms:
        int compared
        int given
        const Rule* rules
        const double* coef
        const void* values
        double* sums
        int lanes_send

    ctypedef struct Distance:
        int k
        int power

    ctypedef struct Strip:
        const void* left
        const void* right
        double* grad_left
        double* grad_right
        int width
        int row
        int column
        const uint16_t* masks
        int count
        void* scratch
        Distance distance
        Terms terms
        const void* given
        int means

    ctypedef struct Partners:
        const float* features
        ptrdiff_t stride
        ptrdiff_t offset
        ptrdiff_t first
        ptrdiff_t width
        const float* own
        const int32_t* partners
        const float* weights
        const uint16_t* masks
        ptrdiff_t count
        int term
        float* sums
        Distance distance
        float* by_spread
        Terms terms
        int block
        const float* given
        const float* effects
        ptrdiff_t sides
        const float* own_effects
        float* whole_sums

    ctypedef struct Cells:
        const void* z
        const void* s
        void* grad_z
        void* grad_s
        const void* y
        int count
        int k
        int gaussian
        double weight
        const double* coef
        double* grad_coef

    ctypedef struct Regression:
        const double* design
        const double* observed
        ptrdiff_t count
        int k
        int gaussian
        const double* coef
        double* gradient
        double* hessian
        void* scratch

    ctypedef struct TieProducts:
        const float* table
        ptrdiff_t n
        ptrdiff_t count
        ptrdiff_t width
        const int64_t* starts
        const int32_t* partners
        const float* weights
        double* sums
        double* squares

    ctypedef struct Loops:
        double (*strip)(const Strip*) noexcept nogil
        double (*cells)(const Cells*) noexcept nogil
        void (*softpluses)(const double*, double*, double*, ptrdiff_t) noexcept nogil
        double (*regression)(const Regression*) noexcept nogil
        void (*exponentials)(const double*, double*, ptrdiff_t) noexcept nogil
        void (*partners)(const Partners*) noexcept nogil
        double (*dot)(const float*, const float*, ptrdiff_t) noexcept nogil
        void (*add_multiple)(float*, float, const float*, ptrdiff_t) noexcept nogil
        void (*tie_products)(const TieProducts*) noexcept nogil


cdef const Loops* loops(bint float64) except NULL
cdef object aligned(Py_ssize_t count, object dtype)
cdef const void* address(object array) except? NULL


cdef class PackedTerms:
    cdef Terms terms
    cdef object arrays
    cdef readonly object coef
