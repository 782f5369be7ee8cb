/* The powers of odd primes in a range, and the square roots of Delta modulo them. */
#include "cycles.h"

int32_t *sieving_primes(i64 limit)
{
    uint8_t *composite = calloc(limit / 2 + 1, 1);
    int32_t *primes = malloc((limit / 2 + 2) * sizeof *primes), *next = primes;
    if (!composite || !primes) return free(composite), free(primes), NULL;
    for (i64 p = 3; p <= limit; p += 2) {
        if (composite[p / 2]) continue;
        *next++ = p;
        for (i64 n = p * p; n <= limit; n += 2 * p) composite[n / 2] = 1;
    }
    *next = 0;
    free(composite);
    return primes;
}

/* Sets exponents[i] to k if first + 2i is the k-th power of a prime, and otherwise to 0. */
static void sieve(const int32_t *primes, i64 first, i64 count, uint8_t *exponents)
{
    const i64 stop = first + 2 * count;
    memset(exponents, 1, count);
    for (i64 p; (p = *primes++) && p * p < stop;) {
        i64 i = p * p >= first ? (p * p - first) / 2 : residue((p - first) / 2, modulus_of(p));
        for (; i < count; i += p) exponents[i] = 0;
        for (i64 q = p, k = 2; !__builtin_mul_overflow(q, p, &q) && q < stop; k++)
            if (q >= first) exponents[(q - first) / 2] = k;
    }
}

/* For a prime that is 1 modulo 4. */
static i64 non_square(i64 p)
{
    if (p % 8 == 5) return 2;
    if (p % 3 == 2) return 3;
    i64 z = 5;
    while (jacobi(residue(p, modulus_of(z)), z) >= 0) z += 2;
    return z;
}

/* Completes a block, given its q and their primes. */
static void prepare(const lanes *use, const symbol *s, block *b, i64 *primes)
{
    i64 orders[BLOCK], starts[64] = {0};
    for (i64 i = b->count; i < BLOCK; i++) b->q[i] = b->q[i - 1], primes[i] = primes[i - 1];
    for (i64 i = 0; i < BLOCK; i++) {
        const i64 q = b->q[i];
        orders[i] = i >= b->count ? 2 : q == primes[i] ? q - 1 : q - q / primes[i];
        starts[__builtin_ctzll(orders[i]) - 1]++;
    }
    for (int twos = 62; twos >= 0; twos--) starts[twos] += starts[twos + 1];
    const i64 needing_generators = starts[1];
    for (i64 i = 0; i < BLOCK; i++) {
        const int twos = __builtin_ctzll(orders[i]), j = b->place[i] = starts[twos]++;
        b->sorted[j] = b->q[i], b->twos[j] = twos, b->exponent[j] = orders[i] >> (twos + 1);
        b->generator[j] = primes[i];
    }
    for (i64 j = 0; j < needing_generators; j++) b->generator[j] = non_square(b->generator[j]);
    use->generators(b, needing_generators);

    const modulus level = modulus_of(s->level);
    for (i64 i = 0; i < BLOCK; i++) {
        const coordinate u = s->coordinates[residue(b->q[i], level)];
        b->inverse[i] = u.primes ? 0 : centred(u.unit, level);
    }
}

int list_moduli(const lanes *use, const symbol *s, const int32_t *primes, i64 first, i64 stop,
                moduli *list)
{
    enum { STRETCH = 1 << 18 };
    list->count = list->anchor = 0;
    first = max64(first, 3) | 1;
    if (first >= stop) return OK;
    const i64 stretch = min64(STRETCH, (stop - first + 1) / 2);
    uint8_t *exponents = malloc(stretch);
    if (!exponents) return NO_MEMORY;
    i64 found[BLOCK + 1], bases[BLOCK], count = 0;
    for (; first < stop; first += 2 * stretch) {
        const i64 length = min64(stretch, (stop - first + 1) / 2), is_last = first + 2 * length >= stop;
        sieve(primes, first, length, exponents);
        for (i64 i = 0; i < length;) {
            for (; i < length && count < BLOCK; i++)
                found[count] = (first + 2 * i) << 8 | exponents[i], count += exponents[i] != 0;
            if (count < BLOCK && !(is_last && count)) break;
            if (list->count == list->room) {
                block *more = realloc(list->blocks, (list->room += list->room / 4 + 4) * sizeof *more);
                if (!more) return free(exponents), NO_MEMORY;
                list->blocks = more;
            }
            block *b = list->blocks + list->count++;
            for (i64 j = 0; j < count; j++) {
                const i64 q = found[j] >> 8, k = found[j] & 255;
                b->q[j] = q, bases[j] = k == 1 ? q : nearest(pow(q, 1.0 / k));
            }
            b->count = count, count = 0;
            prepare(use, s, b, bases);
        }
    }
    free(exponents);
    return OK;
}

void characters(const lanes *use, const discriminant *d, const double *x, i64 count, int8_t *out)
{
    double signs[BLOCK];
    for (i64 i = 0; i < count; i++) out[i] = even_character(d->even, x[i]);
    for (const i64 *p = d->primes; p < d->primes + d->count; p++) {
        use->powers(x, count, *p / 2, *p, signs);
        for (i64 i = 0; i < count; i++) out[i] *= (int)signs[i];
    }
}

int make_room(factors *list, i64 count)
{
    list->count = 0;
    if (list->room >= count + PADDING) return OK;
    const i64 room = list->room = count + count / 8 + PADDING;
    free(list->q);
    if (!(list->q = calloc(6 * room, sizeof(double)))) return NO_MEMORY;
    list->depths[0] = list->q + room, list->depths[1] = list->q + 2 * room;
    list->character = list->q + 3 * room, list->inverse = list->q + 4 * room;
    list->totient = list->q + 5 * room;
    return OK;
}

int list_factors(const lanes *use, moduli *list, const discriminant *anchor, const cycle *c,
                 i64 limit, factors *out)
{
    if (list->anchor != anchor->value) list->anchor = anchor->value, list->signed_count = 0;
    if (make_room(out, list->count * BLOCK)) return NO_MEMORY;
    for (i64 i = 0; i < list->count && list->blocks[i].q[0] <= limit; i++) {
        block *b = list->blocks + i;
        if (i == list->signed_count) {
            characters(use, anchor, b->q, BLOCK, b->character);
            for (i64 j = 0; j < BLOCK; j++) b->character[j] *= b->inverse[j] != 0;
            list->signed_count++;
        }
        use->find_factors(b, c, limit, out);
    }
    finish(out, out->count);
    return OK;
}
