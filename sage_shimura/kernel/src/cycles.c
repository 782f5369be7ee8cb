/* Cycle sums: the walk over the first coefficients a <= A.
 *
 * The primes of 2 N D0 are special. The part of a at those is its seed, whose forms are found one
 * by one. The rest is a product of factors, the powers of other primes, taken in increasing order.
 * The walk visits a without its largest factor, and a vector loop then runs over that factor. */
#include "cycles.h"

typedef __int128 i128;

/* The a whose largest factor (1 for a seed) is in [first, stop). The walk's nodes are shared out
 * by a hash: this piece has those in [low, high). Past `trunk`, a node takes its descendants along. */
typedef struct { i64 first, stop, low, high, trunk; } piece;

typedef struct { i64 depth, character; } local_form;

/* The forms of a special prime p: those with a = p^k end at ends[k], for 1 <= k <= exponents. */
typedef struct {
    i64 prime, character, exponents, ends[50], room;
    const level_factor *in_level;
    int in_anchor;
    local_form *forms;
} special;

enum { MOST_SPECIALS = 18 }; /* 2, six more primes of the level, and ten of the anchor */
enum { REFUSED = -1 };

typedef struct {
    const lanes *use;
    const piece *piece;
    stop_flag stopped;
    modulus level;
    discriminant anchor;
    i64 special_count;
    special specials[MOST_SPECIALS];
    i64 row;
    cycle cycle;
    i64 roots[2];         /* (B - r)/2 and (B + r)/2 modulo N */
    int with_seeds;       /* whether the seeds' own terms count */
    i64 seed_limit;
    const factors *inner; /* those that a node may have */
    factors largest, small;
    tabulated tabulated;
    tally tally;
} walk;

/* Returns -c, which is below sqrt(Delta) <= 10^15. Three roundings move it by less than 0.34. */
static inline i64 last_coefficient(const cycle *c, double a, double depth)
{
    return nearest((c->C + depth * (c->B - depth)) / a);
}

static void set_anchor(walk *w, i64 anchor)
{
    const symbol *s = w->tally.symbol;
    const discriminant *d = &w->anchor;
    w->anchor = factored(anchor);
    w->special_count = 0;
    for (i64 i = -1; i < s->factor_count + d->count; i++) {
        const int in_level = i >= 0 && i < s->factor_count;
        const i64 p = i < 0 ? 2 : in_level ? s->factors[i].prime : d->primes[i - s->factor_count];
        special *e = w->specials;
        while (e < w->specials + w->special_count && e->prime != p) e++;
        if (e == w->specials + w->special_count) w->special_count++, e->in_level = NULL;
        if (in_level) e->in_level = s->factors + i;
        e->prime = p, e->in_anchor = anchor % p == 0;
        /* The character at p of the anchor's other prime discriminants. */
        e->character = p == 2 ? 1 : even_character(d->even, p);
        for (i64 j = 0; j < d->count; j++)
            if (d->primes[j] != p) e->character *= jacobi(p, d->primes[j]);
    }
}

/* Returns 0 unless Delta is a discriminant, a square at each prime of N, and not a square. */
static int set_cycle(walk *w, i128 delta)
{
    const symbol *s = w->tally.symbol;
    i64 root = sqrt((double)delta);
    while ((i128)root * root > delta) root--;
    while ((i128)(root + 1) * (root + 1) <= delta) root++;
    const i64 B = root - ((root ^ (i64)delta) & 1);
    w->cycle = (cycle){root / 2, B, (delta - (i128)B * B) / 4, w->anchor.value > 0 ? 1 : -1};
    i64 total = 0;
    for (i64 i = 0; i < s->factor_count; i++) {
        const level_factor *f = s->factors + i;
        i128 unit = delta;
        i64 r = 1;
        while (unit % (f->prime * f->prime) == 0) unit /= f->prime * f->prime, r *= f->prime;
        const i64 unit_root = f->roots[(i64)(unit % f->size)];
        if (!unit_root) return 0;
        const i64 twice = B - product(r, unit_root, modulus_of(2 * f->power));
        total += product((twice + (twice & 1) * f->power) / 2, s->idempotents[1 << i], w->level);
    }
    w->roots[0] = residue(total, w->level), w->roots[1] = residue(B - total, w->level);
    return (delta & 3) < 2 && (i128)root * root != delta;
}

static int add_local_form(const walk *w, special *e, i64 *count, i64 a, i64 depth, i64 character)
{
    if (*count == e->room) {
        local_form *more = realloc(e->forms, (e->room += e->room / 2 + 128) * sizeof *more);
        if (!more) return 0;
        e->forms = more;
    }
    if (e->in_anchor) {
        const i64 c = -last_coefficient(&w->cycle, a, depth), p = e->prime;
        character *= p == 2 ? even_character(w->anchor.even, c) : jacobi(residue(c, modulus_of(p)), p);
    }
    e->forms[(*count)++] = (local_form){depth, character};
    return 1;
}

/* Lifts the roots of C + s(B - s) from one power of p to the next. */
static int find_local_forms(const walk *w, special *e)
{
    const cycle *c = &w->cycle;
    const modulus p = modulus_of(e->prime);
    i64 count = 0, a = p.n, character = e->character, ok = 1;
    e->exponents = e->ends[0] = 0;
    if (a > w->seed_limit) return OK;
    /* Modulo 2 there may be no root. Modulo an odd prime of the anchor there is one, B/2. */
    const i64 first = e->in_level ? residue(w->roots[0], p)
                      : p.n == 2  ? c->C & 1
                                  : residue((c->B + (c->B & 1) * p.n) / 2, p);
    if (p.n == 2 && c->B & c->C & 1) return OK;
    const i64 slope = residue(c->B - 2 * first, p);
    const i64 inverse = slope ? reciprocal_modulo(slope, p.n) : 0;
    ok &= add_local_form(w, e, &count, a, first, character);
    if (ok && slope) ok &= add_local_form(w, e, &count, a, residue(c->B - first, p), character);
    for (i64 start = 0; ok && start < count; a *= p.n) {
        const i64 end = e->ends[++e->exponents] = count;
        if ((double)a * p.n > w->seed_limit) break;
        character *= e->character;
        for (i64 i = start; i < end && ok; i++) {
            const i64 depth = e->forms[i].depth, excess = residue(last_coefficient(c, a, depth), p);
            if (slope) {
                const i64 digit = product(excess, i == start ? -inverse : inverse, p);
                ok &= add_local_form(w, e, &count, a * p.n, depth + a * digit, character);
            } else if (!excess)
                for (i64 digit = 0; digit < p.n && ok; digit++)
                    ok &= add_local_form(w, e, &count, a * p.n, depth + a * digit, character);
        }
        start = end;
    }
    return ok ? OK : NO_MEMORY;
}

/* Finds the points of a family, and says which of its forms have -c > A. The rows (a, (b - r)/2)
 * and ((b + r)/2, c) are proportional modulo N. Adding the second at the primes where the first
 * vanishes gives the point. The sums that are reduced are below 2^42. */
static void locate(const walk *w, family *f, int *has_other)
{
    const symbol *s = w->tally.symbol;
    const small_modulus level = s->orbits->modulus;
    const i64 a = residue(f->a, w->level), primes = s->coordinates[a].primes;
    if (!primes) {
        /* The first row always serves, and the roots r and -r differ by a constant. */
        const double threshold = (w->cycle.A + 0.5) * f->a;
        for (i64 i = 0; i < f->count; i++) {
            form *p = f->forms + i;
            const i64 shift = level.n - centred(p->depth, w->level);
            has_other[i] = w->cycle.C + p->depth * (w->cycle.B - p->depth) > threshold;
            for (int k = 0; k < 2; k++) {
                p->points[k].orbit = s->orbits;
                p->points[k].v = place_of(s->orbits, s->coordinates[a], w->roots[k] + shift);
            }
        }
        return;
    }
    i64 lasts[FAMILY_ROOM], halves[FAMILY_ROOM][2];
    for (i64 i = 0; i < f->count; i++) lasts[i] = last_coefficient(&w->cycle, f->a, f->forms[i].depth);
    for (i64 i = 0; i < f->count; i++) {
        const i64 shift = level.n - centred(f->forms[i].depth, w->level);
        has_other[i] = lasts[i] > w->cycle.A, lasts[i] = level.n - centred(lasts[i], w->level);
        for (int k = 0; k < 2; k++) halves[i][k] = small_residue(w->roots[k] + shift, level);
    }
    for (i64 i = 0; i < f->count; i++)
        for (int k = 0; k < 2; k++) {
            const i64 mend = s->idempotents[primes & s->coordinates[halves[i][k]].primes];
            const coordinate u = s->coordinates[small_residue(a + mend * halves[i][1 - k], level)];
            const orbit *o = f->forms[i].points[k].orbit = s->orbits + u.orbit;
            f->forms[i].points[k].v = place_of(o, u, small_residue(halves[i][k] + mend * lasts[i], level));
        }
}

enum claim { NOTHING, DESCENDANTS, ITSELF, EVERYTHING };

/* What this piece may have of the node a, given its claim on the parent. */
static inline enum claim claim_on(const walk *w, i64 a, enum claim parent)
{
    if (parent == EVERYTHING) return EVERYTHING;
    const i64 hash = (uint64_t)a * 0x9E3779B97F4A7C15 >> 32;
    const int mine = w->piece->low <= hash && hash < w->piece->high;
    return a > w->piece->trunk ? (mine ? EVERYTHING : NOTHING) : (mine ? ITSELF : DESCENDANTS);
}

/* Visits a node and its descendants. They use the inner factors from `next` on, and the largest
 * factors from `first` on. A product of doubles is exact until it is far past A. */
static void visit(walk *w, const family *f, i64 next, i64 first, enum claim claim)
{
    const factors *inner = w->inner, *largest = &w->largest;
    const double A = w->cycle.A;
    if (claim >= ITSELF)
        for (i64 i = first; !*w->stopped && f->a * largest->q[i] <= A;)
            i += w->use->add_products(&w->cycle, f, largest, i, &w->tally);
    family child;
    for (; next < inner->count && !*w->stopped; next++) {
        while (largest->q[first] <= inner->q[next]) first++;
        if (f->a * inner->q[next] * largest->q[first] > A) break;
        const i64 n = inner->q[next];
        const enum claim share = claim_on(w, child.a = f->a * n, claim);
        const i64 cofactor = share == NOTHING ? 0 : reciprocal_modulo(f->a, n);
        if (!cofactor) continue;
        const modulus q = modulus_of(n);
        const double inverse = inner->inverse[next], character = inner->character[next];
        child.totient = f->totient * (i64)inner->totient[next], child.count = 0;
        for (int root = 0; root < 1 + (inner->depths[0][next] != inner->depths[1][next]); root++) {
            if (child.count + f->count > FAMILY_ROOM)
                visit(w, &child, next + 1, first, share), child.count = 0;
            const i64 target = inner->depths[root][next];
            for (const form *p = f->forms; p < f->forms + f->count; p++) {
                form *out = child.forms + child.count++;
                const i64 j = product(target - p->depth, cofactor, q);
                const double shift = centred(j, w->level);
                out->depth = p->depth + f->a * j, out->character = p->character * character;
                for (int k = 0; k < 2; k++) {
                    const orbit *o = out->points[k].orbit = p->points[k].orbit;
                    const double v = (p->points[k].v - o->step * shift) * inverse;
                    out->points[k].v = v - o->period * (v * o->reciprocal + ROUNDER - ROUNDER);
                }
            }
        }
        visit(w, &child, next + 1, first, share);
    }
}

/* Visits a seed, whose forms have no points yet, and its multiples by the specials from `next` on. */
static void visit_seed(walk *w, family *f, i64 next, enum claim claim)
{
    int has_other[FAMILY_ROOM];
    locate(w, f, has_other);
    if (w->with_seeds && claim >= ITSELF) {
        int32_t *terms = room_for(&w->tally, 2 * f->count);
        for (i64 i = 0; i < f->count; i++) {
            const form *p = f->forms + i;
            *terms++ = (p->points[0].orbit->centre + p->points[0].v) * p->character;
            *terms++ = (int32_t)((p->points[1].orbit->centre + p->points[1].v) * p->character) *
                       has_other[i] * -w->cycle.sign;
        }
    }
    if (f->a * w->largest.q[0] <= w->cycle.A) visit(w, f, 0, 0, claim);
    family child;
    for (; next < w->special_count && !*w->stopped; next++) {
        const special *e = w->specials + next;
        for (i64 k = 1, n = 1; k <= e->exponents; k++) {
            if ((double)f->a * (n *= e->prime) > w->seed_limit) break;
            const enum claim share = claim_on(w, child.a = f->a * n, claim);
            if (share == NOTHING) continue;
            const modulus q = modulus_of(n);
            const i64 cofactor = reciprocal_modulo(f->a, n);
            child.totient = f->totient * (n - (i64)((double)n / e->prime)), child.count = 0;
            for (const local_form *l = e->forms + e->ends[k - 1]; l < e->forms + e->ends[k]; l++) {
                if (!l->character) continue;
                if (child.count + f->count > FAMILY_ROOM)
                    visit_seed(w, &child, next + 1, share), child.count = 0;
                for (const form *p = f->forms; p < f->forms + f->count; p++) {
                    form *out = child.forms + child.count++;
                    out->depth = p->depth + f->a * product(l->depth - p->depth, cofactor, q);
                    out->character = p->character * l->character;
                }
            }
            if (child.count) visit_seed(w, &child, next + 1, share);
        }
    }
}

/* Adds the terms of the current row, once its factors are listed. They begin at `first`. */
static int add_row(walk *w, i64 first)
{
    w->with_seeds = first == 1, w->seed_limit = first == 1 ? w->cycle.A : w->cycle.A / first;
    for (i64 i = 0; i < w->special_count; i++)
        if (find_local_forms(w, w->specials + i)) return NO_MEMORY;
    family one;
    one.a = one.totient = one.count = one.forms->character = 1, one.forms->depth = 0;
    const enum claim claim = claim_on(w, 1, DESCENDANTS);
    if (claim != NOTHING) visit_seed(w, &one, 0, claim);
    settle(&w->tally);
    return *w->stopped ? STOPPED : OK;
}

/* D = high 2^62 + low. Rows that have one anchor should be neighbours. */
typedef struct { i64 high, low, anchor; } row;

static inline i128 delta_of(const row *r) { return (r->high * ((i128)1 << 62) + r->low) * r->anchor; }

static int begin_row(walk *w, const row *rows, i64 i, i64 *sums)
{
    if (rows[i].anchor != w->anchor.value) set_anchor(w, rows[i].anchor);
    w->row = i, w->tally.sums = sums + i * w->tally.symbol->width;
    return set_cycle(w, delta_of(rows + i)) ? OK : REFUSED;
}

static int add_by_table(walk *w, const row *rows, i64 count, i64 *sums)
{
    int status = OK;
    w->inner = &w->small; /* which is empty */
    for (i64 i = 0; i < count && !status; i++)
        (void)((status = begin_row(w, rows, i, sums)) ||
               (status = list_tabulated_factors(w->use, w->tally.symbol, &w->anchor, &w->cycle,
                                                &w->tabulated, &w->largest)) ||
               (status = add_row(w, 1)));
    return status;
}

/* Each stretch of factors is sieved once for all the rows. The first holds its own inner factors. */
static int add_by_sieve(walk *w, const row *rows, i64 count, i64 largest, i64 *sums)
{
    const symbol *s = w->tally.symbol;
    const i64 stop = w->piece->stop, stretch = max64(1 << 17, min64(16 * (i64)sqrt(stop), 1 << 21));
    const i64 second = w->piece->first == 1 ? 1 + stretch : w->piece->first;
    const i64 inner_stop = min64(min64(largest / second, sqrt(largest)) + 2, stop);
    int32_t *primes = sieving_primes((i64)sqrt(stop) + 1);
    moduli large = {0}, small = {0};
    int status = primes ? OK : NO_MEMORY;
    for (i64 first = w->piece->first; first < stop && !status; first += stretch) {
        w->inner = first == 1 ? &w->largest : &w->small;
        if (first == second) status = list_moduli(w->use, s, primes, 3, inner_stop, &small);
        if (!status)
            status = list_moduli(w->use, s, primes, first, min64(first + stretch, stop), &large);
        for (i64 i = 0; i < count && !status; i++) {
            if (first > 1 && delta_of(rows + i) < 4 * (i128)first * first) continue;
            const cycle *c = &w->cycle;
            (void)((status = begin_row(w, rows, i, sums)) ||
                   (status = list_factors(w->use, &large, &w->anchor, c, c->A, &w->largest)) ||
                   (status = list_factors(w->use, &small, &w->anchor, c, c->A / first, &w->small)) ||
                   (status = add_row(w, first)));
        }
    }
    free(large.blocks), free(small.blocks), free(primes);
    return status;
}

/* Writes a piece of each row's sum. The sums start at 0, and no row's A is above `largest`. If a
 * table of roots is given, it reaches past that, and the piece is the whole sum. Stops at a row
 * whose anchor is in another class, and puts its number in `refused`. */
EXPORT int cycle_sums(const symbol *s, const row *rows, i64 count, i64 largest, const piece *part,
                      const uint16_t *table, i64 instruction_set, i64 *sums, i64 *refused,
                      stop_flag stopped)
{
    walk *w = calloc(1, sizeof *w);
    if (!w) return NO_MEMORY;
    w->use = lanes_for(instruction_set), w->piece = part, w->stopped = stopped;
    w->level = modulus_of(s->level), w->tally.symbol = s, w->tabulated.table = table;
    int status = table ? add_by_table(w, rows, count, sums) : add_by_sieve(w, rows, count, largest, sums);
    if (status == REFUSED) *refused = w->row, status = OK;
    for (i64 i = 0; i < count; i++) w->tally.sums = sums + i * s->width, settle_and_double(&w->tally);
    if (!status && w->tally.overflowed) status = OVERFLOWED;
    for (i64 i = 0; i < MOST_SPECIALS; i++) free(w->specials[i].forms);
    free(w->largest.q), free(w->small.q), free(w);
    return status;
}
