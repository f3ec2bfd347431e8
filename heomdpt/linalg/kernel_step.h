/* The products of kernel.c, which includes this file once for each type REAL. */

#define BYTES (LANES * sizeof(REAL) < REGISTER_BYTES ? LANES * sizeof(REAL) : REGISTER_BYTES)
#define PARTS ((int)(LANES * sizeof(REAL) / BYTES))
#define VECTOR NAMED(vector)

typedef REAL VECTOR __attribute__((vector_size(BYTES), aligned(sizeof(REAL))));

/* Inlined for each constant number of parts, so that the sums stay in registers. */
static inline __attribute__((always_inline)) void
NAMED(one_chunk)(int parts, int has_repeats, const piece *p, const piece *end, const REAL *table,
                 const REAL *x, const VECTOR *own, VECTOR *restrict target, REAL a, REAL b, REAL c) {
    VECTOR sum[GROUPS * PARTS], term[GROUPS * PARTS];
    for (int k = 0; k < parts; k++) sum[k] = (VECTOR){0};
    while (p < end) {
        int64_t pattern = p->pattern;
        for (int k = 0; k < parts; k++)
            term[k] = (REAL)p->factor * ((const VECTOR *)(x + p->column))[k];
        /* Pieces with one pattern share its multiplication, where that repays the test. */
        for (p++; has_repeats && p < end && p->pattern == pattern; p++)
            for (int k = 0; k < parts; k++)
                term[k] += (REAL)p->factor * ((const VECTOR *)(x + p->column))[k];
        for (int k = 0; k < parts; k++)
            sum[k] += ((const VECTOR *)(table + pattern * LANES))[k] * term[k];
    }
    for (int k = 0; k < parts; k++) target[k] = a * sum[k] + b * own[k] + c * target[k];
}

/* out = a A x + b x + c out */
void NAMED(heom_step)(const matrix *m, const REAL *restrict x, REAL *restrict out,
                      double a, double b, double c) {
    const piece *p = m->pieces;
    const VECTOR *own = (const VECTOR *)x;
    VECTOR *target = (VECTOR *)out;
    for (const chunk *k = m->chunks; k < m->chunks + m->count; k++) {
#define CHUNK(n, has_repeats) \
    NAMED(one_chunk)(n * PARTS, has_repeats, p, p + k->pieces, m->table, x, own, target, a, b, c)
#define CASE(n) case n: k->has_repeats ? CHUNK(n, 1) : CHUNK(n, 0); break;
        switch (k->groups) { CASE(1) CASE(2) CASE(3) CASE(4) }
        p += k->pieces, own += k->groups * PARTS, target += k->groups * PARTS;
    }
}

/* Entry i of a plain vector lies at place[i] of a padded one. */
void NAMED(heom_put)(int64_t size, const int32_t *place, const double *plain, REAL *padded) {
    for (int64_t i = 0; i < size; i++) padded[place[i]] = plain[i];
}

void NAMED(heom_get)(int64_t size, const int32_t *place, double *plain, const REAL *padded) {
    for (int64_t i = 0; i < size; i++) plain[i] = padded[place[i]];
}

/* Takes `count` steps with the rows (a, b, c) of `weights`, writing to y, x, y, ... in turn. */
void NAMED(heom_steps)(const matrix *m, REAL *x, REAL *y, const double *weights, int64_t count) {
    for (int64_t i = 0; i < count; i++, weights += 3)
        NAMED(heom_step)(m, i % 2 ? y : x, i % 2 ? x : y, weights[0], weights[1], weights[2]);
}
