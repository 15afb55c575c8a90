/* Losses of covariates given positions. */

#define PROBIT 0.39269908169872414 /* pi / 8 */

/* weight * sum over observed nodes of
       softplus(kappa theta) / kappa - y theta    or, if Gaussian,    ((theta - y)^2 + v) / 2,
   with theta = gamma + z . beta, v = s . beta^2 and kappa = (1 + PROBIT v)^(-1/2). */
TARGET static double cells(const Cells *job) {
    const real *z = job->z, *s = job->s, *y = job->y;
    real *grad_z = job->grad_z, *grad_s = job->grad_s;
    const int count = job->count, k = job->k;
    real thetas[CHUNK], spreads[CHUNK]; /* theta and v, then the loss's derivatives in them */
    vec loss = splat(0), by_intercept = splat(0);

    for (ptrdiff_t i = 0; i < count; i += LANES) {
        store(thetas + i, splat((real)job->coef[0]));
        store(spreads + i, splat(0));
    }
    for (ptrdiff_t d = 0; d < k; d++) {
        real beta = (real)job->coef[d + 1];
        for (ptrdiff_t i = 0; i < count; i += LANES) {
            store(thetas + i, load(thetas + i) + load(z + d * CHUNK + i) * beta);
            store(spreads + i, load(spreads + i) + load(s + d * CHUNK + i) * (beta * beta));
        }
    }
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec theta = load(thetas + i), v = load(spreads + i), value = load(y + i);
        vec weight = if_above(value, splat(ABSENT), splat((real)job->weight), splat(0));
        vec term, by_theta, by_spread;
        value = if_above(value, splat(ABSENT), value, splat(0));
        if (job->gaussian) {
            by_theta = theta - value;
            by_spread = splat(0.5);
            term = (by_theta * by_theta + v) * (real)0.5;
        } else {
            vec stretch = root(v * (real)PROBIT + 1), kappa = 1 / stretch;
            vec t = theta * kappa, e = decay(t), p = sigmoid(t, e), soft = softplus(t, e);
            by_theta = p - value;
            by_spread = (soft - t * p) * kappa * (real)(PROBIT / 2);
            term = soft * stretch - value * theta;
        }
        loss += term * weight;
        by_intercept += by_theta * weight;
        store(thetas + i, by_theta * weight);
        store(spreads + i, by_spread * weight);
    }
    job->grad_coef[0] += total(by_intercept);
    for (ptrdiff_t d = 0; d < k; d++) {
        real beta = (real)job->coef[d + 1];
        vec by_mean = splat(0), by_variance = splat(0);
        for (ptrdiff_t i = 0, at = d * CHUNK; i < count; i += LANES, at += LANES) {
            vec by_theta = load(thetas + i), by_spread = load(spreads + i);
            store(grad_z + at, load(grad_z + at) + by_theta * beta);
            store(grad_s + at, load(grad_s + at) + by_spread * (beta * beta));
            by_mean += by_theta * load(z + at);
            by_variance += by_spread * load(s + at);
        }
        job->grad_coef[d + 1] += total(by_mean + by_variance * (2 * beta));
    }
    return total(loss);
}

#if REAL_BITS == 64
#define FACTORS 512 /* factors (1 + e) that share a logarithm; 2^FACTORS is finite */

INLINE double regression_of_size(const Regression *job, const int k, vec *restrict sums) {
    const double *restrict design = job->design, *restrict coef = job->coef;
    const ptrdiff_t count = job->count;
    const int gaussian = job->gaussian;
    vec loss = splat(0), *curvatures = sums + k + 1;

    for (int a = 0; a < (k + 1) * (k + 4) / 2; a++) sums[a] = splat(0);
    for (ptrdiff_t first = 0; first < count; first += FACTORS * LANES) {
        ptrdiff_t last = first + FACTORS * LANES < count ? first + FACTORS * LANES : count;
        vec product = splat(0);
        for (ptrdiff_t i = first; i < last; i += LANES) {
            vec t = splat(coef[0]), observed = load(job->observed + i), mean, variance;
            for (int a = 0; a < k; a++) t += load(design + a * count + i) * coef[a + 1];
            if (gaussian) {
                mean = t * observed;
                variance = observed;
                loss += mean * t * 0.5;
            } else {
                vec e = decay(t) * observed, share = observed / (e + 1);
                product = product * (e + 1) + e;
                loss += larger(splat(0), t) * observed;
                mean = if_above(t, splat(0), share, share * e);
                variance = share * e * share;
            }
            sums[0] += mean;
            curvatures[0] += variance;
            for (int a = 1, at = 1; a <= k; a++) {
                vec x = load(design + (a - 1) * count + i), scaled = x * variance;
                sums[a] += x * mean;
                curvatures[at++] += scaled;
                for (int b = 0; b < a; b++) curvatures[at++] += scaled * load(design + b * count + i);
            }
        }
        loss += log_one_plus(product);
    }
    for (int a = 0, at = 0; a <= k; a++) {
        job->gradient[a] = total(sums[a]);
        for (int b = 0; b <= a; b++)
            job->hessian[a * (k + 1) + b] = job->hessian[b * (k + 1) + a] = total(curvatures[at++]);
    }
    return total(loss);
}

/* Sum over observed nodes of softplus(theta), or of theta^2 / 2 if Gaussian, with its gradient
   and Hessian in the coefficients. The term in y is linear, and left to the caller. */
TARGET static double regression(const Regression *job) {
    vec registers[9];
    if (job->k == 2) return regression_of_size(job, 2, registers);
    return regression_of_size(job, job->k, (vec *)job->scratch);
}
#endif
