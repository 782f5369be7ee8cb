/* The vector loops of cycle sums. A file defines WIDTH, TARGET, NAME and, where the processor has
 * it, FUSED(x, y, z) = xy + z with one rounding, and then includes this one.
 *
 * Every double holds an integer below 2^53, unless a comment says otherwise. */
#include "cycles.h"

typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef i64 mask __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int32_t cells __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));

#define INLINE TARGET static inline __attribute__((always_inline))
#define AT(array, i) (*(vector *)((array) + (i)))
/* Compilers would unroll these loops until they no longer fit the instruction cache. */
#define EACH(i, count) _Pragma("GCC unroll 1") for (i64 i = 0; i < (count); i += WIDTH)
#define BOTH(k) _Pragma("GCC unroll 2") for (int k = 0; k < 2; k++)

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

/* Modulo n below SMALL a product of three residues is below 2^51, and below MEDIUM one of two. */
enum size { SMALL = 1 << 17, MEDIUM = 1 << 26, LARGE = 0 };
#define BY_SIZE(n, function, ...)                                                                \
    ((n) < SMALL    ? function(SMALL, __VA_ARGS__)                                               \
     : (n) < MEDIUM ? function(MEDIUM, __VA_ARGS__)                                              \
                    : function(LARGE, __VA_ARGS__))

/* A residue of x y, for |x y| < 2^49 n. The quotient errs by at most 1/2 + 3/16, so the result is
 * below 0.7 n in size. Then 1 and -1 stand only for themselves; modulo 3 there is no error. */
INLINE vector times(enum size size, vector x, vector y, vector n, vector reciprocal)
{
    if (size != LARGE) return reduced(x * y, n, reciprocal);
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

/* x^2 y. */
INLINE vector step(enum size size, vector x, vector y, vector n, vector reciprocal)
{
    if (size == SMALL) return reduced(x * x * y, n, reciprocal);
    return times(size, times(size, x, x, n, reciprocal), y, n, reciprocal);
}

/* Here and below the bits are outermost, so that neighbouring products do not wait on each other. */
INLINE void raise_all(enum size size, const double *x, i64 count, i64 exponent, i64 modulo,
                      double *out)
{
    const vector n = spread(modulo), reciprocal = spread(1.0 / modulo);
    double bases[BLOCK];
    EACH(i, count) AT(out, i) = AT(bases, i) = reduced(AT(x, i), n, reciprocal);
    for (i64 bit = top_bit(exponent | 1) >> 1; bit; bit >>= 1)
        if (size == SMALL || exponent & bit) {
            const mask is_set = (mask){0} - !!(exponent & bit);
            EACH(i, count)
                AT(out, i) = step(size, AT(out, i), either(is_set, AT(bases, i), spread(1)), n, reciprocal);
        } else
            EACH(i, count) AT(out, i) = times(size, AT(out, i), AT(out, i), n, reciprocal);
}

TARGET static void powers(const double *x, i64 count, i64 exponent, i64 n, double *out)
{
    BY_SIZE(n, raise_all, x, count, exponent, n, out);
}

/* The product modulo the sorted moduli of a block, from the i-th on. */
#define TIMES(x, y) times(size, x, y, AT(b->sorted, i), AT(reciprocals, i))

/* Raises each x to the exponent of its modulus, two bits at a time. */
INLINE void raise_each(enum size size, const block *b, i64 count, const double *x,
                       const double *reciprocals, double *out)
{
    double squares[BLOCK], cubes[BLOCK];
    EACH(i, count) AT(squares, i) = TIMES(AT(x, i), AT(x, i));
    EACH(i, count) AT(cubes, i) = TIMES(AT(squares, i), AT(x, i));
    const i64 top = top_bit((i64)b->q[BLOCK - 1] / 4 | 1); /* no exponent has a higher bit */
    const i64 first = top >> (__builtin_ctzll(top) & 1);
    for (i64 bit = first; bit; bit >>= 2) {
        for (int j = size == SMALL; j < 2 && bit != first; j++)
            EACH(i, count) AT(out, i) = TIMES(AT(out, i), AT(out, i));
        EACH(i, count) {
            const mask exponent = *(const mask *)(b->exponent + i), is_even = (exponent & bit) == 0;
            const vector low = either(is_even, spread(1), AT(x, i));
            const vector high = either(is_even, AT(squares, i), AT(cubes, i));
            vector power = either((exponent & 2 * bit) == 0, low, high);
            if (bit != first && size == SMALL) power *= AT(out, i);
            AT(out, i) = bit == first ? power : TIMES(power, AT(out, i));
        }
    }
}

INLINE void find_generators(enum size size, block *b, i64 count)
{
    double reciprocals[BLOCK], power[BLOCK];
    EACH(i, count) AT(reciprocals, i) = 1 / AT(b->sorted, i);
    raise_each(size, b, count, b->generator, reciprocals, power);
    EACH(i, count)
        AT(b->generator, i) =
            step(size, AT(power, i), AT(b->generator, i), AT(b->sorted, i), AT(reciprocals, i));
}

TARGET static void generators(block *b, i64 count)
{
    BY_SIZE(b->q[BLOCK - 1], find_generators, b, count);
}

/* Tonelli and Shanks's square roots, by steps that are the same for every modulus. Throughout,
 * root^2 = x error. If x is a square unit, the step k leaves an error of order below 2^k. */
INLINE void square_roots(enum size size, const block *b, const double *x, const double *reciprocals,
                         double *roots)
{
    double errors[BLOCK], generator[BLOCK], tests[BLOCK];
    raise_each(size, b, BLOCK, x, reciprocals, errors);
    EACH(i, BLOCK) AT(roots, i) = TIMES(AT(errors, i), AT(x, i)), AT(generator, i) = AT(b->generator, i);
    EACH(i, BLOCK) AT(tests, i) = AT(errors, i) = TIMES(AT(errors, i), AT(roots, i));
    vector positions;
    for (int i = 0; i < WIDTH; i++) positions[i] = i;
    for (i64 k = b->twos[0] - 1, count = 0; k > 0; k--) {
        while (count < BLOCK && b->twos[count] > k) count++;
        for (i64 j = 1; j < k; j++) EACH(i, count) AT(tests, i) = TIMES(AT(tests, i), AT(tests, i));
        EACH(i, count) {
            const vector g = AT(generator, i), square = TIMES(g, g);
            const mask active = positions < (double)(count - i);
            const mask wrong = active & (AT(tests, i) != 1);
            AT(roots, i) = either(wrong, TIMES(AT(roots, i), g), AT(roots, i));
            AT(tests, i) = AT(errors, i) = either(wrong, TIMES(AT(errors, i), square), AT(errors, i));
            AT(generator, i) = either(active, square, g);
        }
    }
}

INLINE vector half_of_B(const cycle *c, vector q, vector reciprocal)
{
    return reduced((double)(c->B / 2) + (c->B % 2) * 0.5 * (q + 1), q, reciprocal);
}

INLINE void append_factors(enum size size, const block *b, const cycle *c, i64 limit, factors *out)
{
    /* The depths are B/2 +- sqrt(Delta/4), below 1.4 q in size. */
    double reciprocals[BLOCK], middles[BLOCK], squares[BLOCK], roots[BLOCK];
    i64 found[BLOCK];
    EACH(i, BLOCK) {
        const vector q = AT(b->sorted, i), reciprocal = 1 / q;
        const vector middle = half_of_B(c, q, reciprocal);
        AT(reciprocals, i) = reciprocal, AT(middles, i) = middle;
        AT(squares, i) = reduced(times(size, middle, middle, q, reciprocal) + (double)c->C, q, reciprocal);
    }
    square_roots(size, b, squares, reciprocals, roots);
    EACH(i, BLOCK) {
        const vector q = AT(b->sorted, i), reciprocal = AT(reciprocals, i);
        const vector square = times(size, AT(roots, i), AT(roots, i), q, reciprocal);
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

TARGET static void find_factors(const block *b, const cycle *c, i64 limit, factors *out)
{
    BY_SIZE(b->q[BLOCK - 1], append_factors, b, c, limit, out);
}

TARGET static i64 find_squares(const double *n, const cycle *c, double *middles, int32_t *squares)
{
    const double A = c->A;
    i64 count = 0;
    for (; n[count] <= A; count += WIDTH) {
        const vector q = AT(n, count), reciprocal = 1 / q;
        const vector middle = AT(middles, count) = half_of_B(c, q, reciprocal);
        const vector square = reduced(middle * middle + (double)c->C, q, reciprocal);
        *(cells *)(squares + count) = __builtin_convertvector(square + only(square < 0, q), cells);
    }
    while (count && n[count - 1] > A) count--;
    return count;
}

/* A form (m, s) of the family and a depth t modulo q give the form (m q, s + m j), where
 * 0 <= j < q and j = (t - s)/m modulo q. Its points are (g : (v - g j)/q). */
TARGET static i64 add_products(const cycle *c, const family *f, const factors *list, i64 first,
                               tally *t)
{
    const double m = f->a, B = c->B, C = c->C, limit = (i64)(c->A / m), m_reciprocal = 1 / m;
    double qs[BLOCK], inverses[BLOCK], reciprocals[BLOCK], cofactors[BLOCK];
    double starts[2][BLOCK], weights[2][BLOCK];
    i64 count = 0;
    do {
        const vector q = AT(list->q, first + count);
        AT(qs, count) = either(q <= limit, q, spread(1));
        AT(reciprocals, count) = 1 / AT(qs, count);
        count += WIDTH;
    } while (count < BLOCK && list->q[first + count] <= limit);
    powers(qs, count, f->totient - 1, f->a, inverses);
    EACH(i, count) {
        /* 1 = q inverse + m cofactor, unless q and m are powers of one prime. Then, as past the
         * limit, the weights are 0, and all else is still in range. */
        const vector q = AT(qs, i), rest = 1 - q * AT(inverses, i);
        const vector cofactor = AT(cofactors, i) = rounded(rest * m_reciprocal);
        const mask valid = (cofactor * m == rest) & (q > 1);
        const vector depths[2] = {AT(list->depths[0], first + i), AT(list->depths[1], first + i)};
        AT(weights[0], i) = only(valid, AT(list->character, first + i));
        AT(weights[1], i) = only(depths[0] != depths[1], AT(weights[0], i));
        for (int root = 0; root < 2; root++)
            AT(starts[root], i) =
                times(LARGE, only(valid, depths[root]), cofactor, q, AT(reciprocals, i)) - (q - 1) * 0.5;
    }

    /* v is at most 2^38 + 2^10 2^19 |j|, and must be below 2^51. */
    const double N = t->symbol->level, N_reciprocal = 1 / N, other_sign = -c->sign;
    const int j_is_large = limit * N * t->symbol->largest_step > 0x1p50;
    EACH(i, count) {
        const vector q = AT(qs, i), half = (q - 1) * 0.5, inverse = AT(list->inverse, first + i);
        /* -c is an integer, so comparing -ac with (A + 1/2) a leaves a relative margin of 10^-15.
         * The two sides are rounded three times in all, by 2^-53 each. */
        const vector threshold = (c->A + 0.5) * (m * q);
        cells *terms = (cells *)room_for(t, 4 * WIDTH * f->count);
        for (const form *p = f->forms; p < f->forms + f->count; p++) {
            vector j[2], signs[2][2];
            BOTH(root) {
                /* |depth cofactor| < 0.7 m q + m, so this reduces less than 3A < 2^51. */
                const vector x = AT(starts[root], i) - p->depth * AT(cofactors, i);
                j[root] = reduced(x, q, AT(reciprocals, i)) + half;
            }
            BOTH(root) {
                const vector s = p->depth + m * j[root];
                signs[0][root] = AT(weights[root], i) * p->character;
                signs[1][root] = only(C + s * (B - s) > threshold, signs[0][root] * other_sign);
            }
            if (j_is_large) BOTH(root) j[root] = reduced(j[root], spread(N), spread(N_reciprocal));
            BOTH(k) BOTH(root) {
                const orbit *o = p->points[k].orbit;
                const vector v = (p->points[k].v - o->step * j[root]) * inverse;
                const vector cell = reduced(v, spread(o->period), spread(o->reciprocal)) + o->centre;
                *terms++ = __builtin_convertvector(cell * signs[k][root], cells);
            }
        }
    }
    return count;
}

const lanes NAME = {powers, generators, find_factors, find_squares, add_products};
