"""The variational objective's loops over single nodes.

A node has m sociability effects (1, or 2 if ties are directed) and k coordinates: means (a, z)
and variances (r, s). Its features are

    a + (mu + r) / 2,    z,    s,    h = z^2 / 2 + s / 4,

so that t_ij = offset_i + offset_j + z_i . z_j + s_i . h_j + h_i . s_j.
"""


def fill_features(const double[:, ::1] means, const double[:, ::1] variances, double mu,
                  Py_ssize_t m, double[:, ::1] features, double[:, ::1] gradient,
                  Py_ssize_t start, Py_ssize_t stop):
    """Write the features, clear their gradient, and return the sum of a^2 + r."""
    cdef Py_ssize_t i, d, k = means.shape[1] - m
    cdef double squares = 0
    with nogil:
        for i in range(start, stop):
            for d in range(m):
                features[i, d] = means[i, d] + (mu + variances[i, d]) / 2
                squares += means[i, d] * means[i, d] + variances[i, d]
            for d in range(m, m + k):
                features[i, d] = means[i, d]
                features[i, d + k] = variances[i, d]
                features[i, d + 2 * k] = means[i, d] * means[i, d] / 2 + variances[i, d] / 4
            for d in range(gradient.shape[1]):
                gradient[i, d] = 0
    return squares


def chain_rule(const double[:, ::1] means, const double[:, ::1] log_variances,
               const double[:, ::1] variances, const double[:, ::1] gradient,
               const double[:, ::1] degrees, double precision, double[:, ::1] by_mean,
               double[:, ::1] by_log_variance, Py_ssize_t start, Py_ssize_t stop):
    """Turn a gradient in the features into one in the means and log-variances.

    Also adds the terms of one node each: -degree . a, and the divergence from the priors
    a ~ N(0, 1 / precision) and z ~ N(0, I), less its part in log(precision).
    Returns the sum of those terms, and the gradient in mu apart from -ties.
    """
    cdef Py_ssize_t i, d, m = degrees.shape[1], k = means.shape[1] - m
    cdef double loss = 0, by_mu = 0, own, mean, variance, by_h
    with nogil:
        for i in range(start, stop):
            own = 0
            for d in range(m):
                mean, variance = means[i, d], variances[i, d]
                own += (mean * mean + variance) * precision - log_variances[i, d]
                own -= 2 * degrees[i, d] * mean
                by_mu += gradient[i, d]
                by_mean[i, d] = gradient[i, d] - degrees[i, d] + mean * precision
                by_log_variance[i, d] = ((gradient[i, d] + precision) * variance - 1) / 2
            for d in range(m, m + k):
                mean, variance, by_h = means[i, d], variances[i, d], gradient[i, d + 2 * k]
                own += mean * mean + variance - log_variances[i, d]
                by_mean[i, d] = gradient[i, d] + (by_h + 1) * mean
                by_log_variance[i, d] = (gradient[i, d + k] + by_h / 4 + 0.5) * variance - 0.5
            loss += own
    return loss / 2, by_mu / 2
