/* The vector loops of cycle sums. A file defines WIDTH, TARGET, NAME and, where the processor has
 * it, FUSED(x, y, z) = xy + z with one rounding, and then includes this one.
 *
 * Every double holds an integer below 2^53, unless a comment says otherwise. */
#include "cycles.h"

typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef i64 mask __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#define INLINE TARGET static inline __attribute__((always_inline))
#define AT(array, i) (*(vector *)((array) + (i)))

INLINE vector spread(double x) { return x - (vector){0}; }
INLINE vector only(mask where, vector x) { return (vector)(where & (mask)x); }
INLINE vector either(mask where, vector x, vector y)
{
    return (vector)((where & (mask)x) | (~where & (mask)y));
}
INLINE vector rounded(vector x) { return x + ROUNDER - ROUNDER; }

/* For |x| < 2^51, the residue that is at most n/2 in size. */
INLINE vector reduced(vector x, vector n, vector reciprocal)
{
    return x - n * rounded(x * reciprocal);
}

/* A residue of x y, for |x y| < 2^49 n. The quotient errs by at most 1/2 + 3/16, so the result is
 * below 0.7 n in size. For n >= 4 that makes 1 and -1 the only residues of their classes, and
 * modulo 3 the quotients of such residues have no error. */
INLINE vector times(vector x, vector y, vector n, vector reciprocal)
{
    const vector high = x * y, quotient = rounded(high * reciprocal);
#ifdef FUSED
    return FUSED(-quotient, n, high) + FUSED(x, y, -high);
#else
    vector out;
    for (int i = 0; i < WIDTH; i++)
        out[i] = (i64)((uint64_t)(i64)x[i] * (i64)y[i] - (uint64_t)(i64)quotient[i] * (i64)n[i]);
    return out;
#endif
}

/* In these loops the bits are outermost, so that neighbouring products do not wait on each other. */
INLINE void raise_all(const double *x, i64 count, i64 exponent, i64 modulo, double *out)
{
    const vector n = spread(modulo), reciprocal = spread(1.0 / modulo);
    double squares[BLOCK];
    for (i64 i = 0; i < count; i += WIDTH) {
        AT(squares, i) = reduced(AT(x, i), n, reciprocal);
        AT(out, i) = exponent & 1 ? AT(squares, i) : spread(1);
    }
    while (exponent >>= 1)
        for (i64 i = 0; i < count; i += WIDTH) {
            const vector square = times(AT(squares, i), AT(squares, i), n, reciprocal);
            AT(squares, i) = square;
            if (exponent & 1) AT(out, i) = times(AT(out, i), square, n, reciprocal);
        }
}

TARGET static void powers(const double *x, i64 count, i64 exponent, i64 n, double *out)
{
    raise_all(x, count, exponent, n, out);
}

/* Raises each x to the exponent of its modulus. */
INLINE void raise_each(const block *b, i64 count, const double *x, const double *reciprocals,
                       double *out)
{
    for (i64 i = 0; i < count; i += WIDTH) AT(out, i) = spread(1);
    for (i64 bit = (i64)1 << (63 - __builtin_clzll((i64)b->q[BLOCK - 1])) >> 2; bit; bit >>= 1)
        for (i64 i = 0; i < count; i += WIDTH) {
            const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
            const vector square = times(AT(out, i), AT(out, i), q, reciprocal);
            const mask is_set = (*(const mask *)(b->exponent + i) & bit) == bit;
            AT(out, i) = either(is_set, times(square, AT(x, i), q, reciprocal), square);
        }
}

TARGET static void generators(block *b, i64 count)
{
    double reciprocals[BLOCK], power[BLOCK];
    for (i64 i = 0; i < count; i += WIDTH) AT(reciprocals, i) = 1 / AT(b->sorted, i);
    raise_each(b, count, b->generator, reciprocals, power);
    for (i64 i = 0; i < count; i += WIDTH) {
        const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
        const vector square = times(AT(power, i), AT(power, i), q, reciprocal);
        AT(b->generator, i) = times(square, AT(b->generator, i), q, reciprocal);
    }
}

/* Tonelli and Shanks's square roots, by steps that are the same for every modulus. Throughout,
 * root^2 = x error. If x is a square unit, the step k leaves an error of order below 2^k. */
INLINE void square_roots(const block *b, const double *x, const double *reciprocals, double *roots)
{
    double errors[BLOCK], generator[BLOCK], tests[BLOCK];
    raise_each(b, BLOCK, x, reciprocals, errors);
    for (i64 i = 0; i < BLOCK; i += WIDTH) {
        const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
        AT(roots, i) = times(AT(errors, i), AT(x, i), q, reciprocal);
        AT(errors, i) = times(AT(errors, i), AT(roots, i), q, reciprocal);
        AT(generator, i) = AT(b->generator, i);
    }
    vector positions;
    for (int i = 0; i < WIDTH; i++) positions[i] = i;
    for (i64 k = b->twos[0] - 1, count = 0; k > 0; k--) {
        while (count < BLOCK && b->twos[count] > k) count++;
        for (i64 i = 0; i < count; i += WIDTH) AT(tests, i) = AT(errors, i);
        for (i64 j = 1; j < k; j++)
            for (i64 i = 0; i < count; i += WIDTH)
                AT(tests, i) =
                    times(AT(tests, i), AT(tests, i), AT(b->sorted, i), AT(reciprocals, i));
        for (i64 i = 0; i < count; i += WIDTH) {
            const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
            const vector g = AT(generator, i), square = times(g, g, q, reciprocal);
            const mask active = positions < (double)(count - i);
            const mask wrong = active & (AT(tests, i) != 1);
            AT(roots, i) = either(wrong, times(AT(roots, i), g, q, reciprocal), AT(roots, i));
            AT(errors, i) =
                either(wrong, times(AT(errors, i), square, q, reciprocal), AT(errors, i));
            AT(generator, i) = either(active, square, g);
        }
    }
}

TARGET static void find_factors(const block *b, const cycle *c, i64 limit, factors *out)
{
    /* The depths are B/2 +- sqrt(Delta/4), below 1.4 q in size. */
    double reciprocals[BLOCK], middles[BLOCK], squares[BLOCK], roots[BLOCK];
    i64 found[BLOCK];
    for (i64 i = 0; i < BLOCK; i += WIDTH) {
        const vector q = AT(b->sorted, i), reciprocal = 1 / q;
        const vector middle = reduced((double)(c->B / 2) + (c->B % 2) * 0.5 * (q + 1), q, reciprocal);
        AT(reciprocals, i) = reciprocal, AT(middles, i) = middle;
        AT(squares, i) = reduced(times(middle, middle, q, reciprocal) + (double)c->C, q, reciprocal);
    }
    square_roots(b, squares, reciprocals, roots);
    for (i64 i = 0; i < BLOCK; i += WIDTH) {
        const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
        const vector square = times(AT(roots, i), AT(roots, i), q, reciprocal);
        *(mask *)(found + i) =
            (reduced(square - AT(squares, i), q, reciprocal) == 0) & (q <= (double)limit);
    }
    uint8_t kept[BLOCK];
    i64 count = 0;
    for (i64 i = 0; i < b->count; i++)
        kept[count] = i, count += found[b->place[i]] & b->character[i] & 1;
    for (i64 k = 0, n = out->count; k < count; k++, n++) {
        const i64 i = kept[k], j = b->place[i];
        out->q[n] = b->q[i], out->character[n] = b->character[i], out->inverse[n] = b->inverse[i];
        out->depths[0][n] = middles[j] + roots[j], out->depths[1][n] = middles[j] - roots[j];
        out->totient[n] = (2 * b->exponent[j] + 1) << b->twos[j];
    }
    out->count += count;
}

/* A form (m, s) of the family and a depth t modulo q give the form (m q, s + m j), where
 * 0 <= j < q and j = (t - s)/m modulo q. Its points are (g : (v - g j)/q). */
TARGET static i64 add_products(const cycle *c, const family *f, const factors *list, i64 first,
                               tally *t)
{
    const double m = f->a, limit = (i64)(c->A / m), *moduli = list->q + first;
    double qs[BLOCK], inverses[BLOCK];
    i64 count = 0;
    for (; count < BLOCK && moduli[count] <= limit; count += WIDTH)
        AT(qs, count) = either(AT(moduli, count) <= limit, AT(moduli, count), spread(1));
    raise_all(qs, count, f->totient - 1, f->a, inverses);

    const vector level = spread(t->symbol->level), level_reciprocal = 1 / level;
    const double B = c->B, C = c->C, m_reciprocal = 1 / m;
    for (i64 i = 0; i < count; i += WIDTH) {
        /* 1 = q inverse + m cofactor, unless q and m are powers of one prime. Then, as past the
         * limit, the weights are 0, and all else is still in range. */
        const vector q = AT(qs, i), reciprocal = 1 / q, rest = 1 - q * AT(inverses, i);
        const vector cofactor = rounded(rest * m_reciprocal), half = (q - 1) * 0.5;
        const mask valid = (cofactor * m == rest) & (q > 1);
        const vector depths[2] = {AT(list->depths[0], first + i), AT(list->depths[1], first + i)};
        const vector weight = only(valid, AT(list->character, first + i) * 0x1p32);
        const vector weights[2] = {weight, only(depths[0] != depths[1], weight)};
        const vector starts[2] = {times(only(valid, depths[0]), cofactor, q, reciprocal) - half,
                                  times(only(valid, depths[1]), cofactor, q, reciprocal) - half};
        const vector inverse = AT(list->inverse, first + i);
        /* -c is an integer, so comparing -ac with (A + 1/2) a leaves a relative margin of 10^-15.
         * The two sides are rounded three times in all, by 2^-53 each. */
        const vector threshold = (c->A + 0.5) * (m * q);
        double *terms = (double *)room_for(t, 4 * WIDTH * f->count);
        for (const form *p = f->forms; p < f->forms + f->count; p++)
            for (int root = 0; root < 2; root++) {
                /* |depth cofactor| < 0.7 m q + m, so this reduces less than 2A < 2^51. */
                const double depth = p->depth;
                const vector j = reduced(starts[root] - depth * cofactor, q, reciprocal) + half;
                const vector s = depth + m * j, sign = weights[root] * (double)p->character;
                const vector signs[2] = {
                    sign, only(C + s * (B - s) > threshold, sign * (double)-c->sign)};
                /* At most 2^19 2^19, and v at most 2^38 + 2^10 2^38. */
                const vector shift = reduced(j, level, level_reciprocal) * inverse;
                for (int k = 0; k < 2; k++, terms += WIDTH) {
                    const orbit *o = p->points[k].orbit;
                    const vector v = (double)p->points[k].v * inverse - (double)o->step * shift;
                    AT(terms, 0) = reduced(v, spread(o->period.n), spread(o->period.reciprocal)) +
                                   (signs[k] + (o->centre + ROUNDER));
                }
            }
    }
    return count;
}

const lanes NAME = {powers, generators, find_factors, add_products};
