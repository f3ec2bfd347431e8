/* Products of a polynomial in a sparse matrix whose entries lie on short diagonals.
 *
 * Rows are taken in chunks of up to GROUPS groups of LANES. A chunk is a list of pieces of
 * diagonals, each a first column, a factor and a pattern of values. The patterns are diagonals of
 * the system's operators, so they are few, and their table stays in the fastest cache.
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define LANES 8
#define GROUPS 4
#define KNOWN_PATTERNS (1 << 16)

#if defined(__AVX512F__)
#define REGISTER_BYTES 64
#elif defined(__AVX__)
#define REGISTER_BYTES 32
#else
#define REGISTER_BYTES 16
#endif

typedef struct { int32_t column, pattern; double factor; } piece;
typedef struct { int16_t groups, has_repeats; int32_t pieces; } chunk;
typedef struct { int64_t count, stored; chunk *chunks; piece *pieces; void *table; } matrix;

static uint64_t hash(const double *values, int length) {
    uint64_t h = length;
    for (int i = 0; i < length; i++) {
        float rounded = values[i];
        uint32_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        h = (h ^ bits) * 0x9E3779B97F4A7C15u;
        h ^= h >> 32;
    }
    return h;
}

/* The place in the table of the pattern that has just been written behind its end. */
static int32_t intern(matrix *m, int32_t *known, int groups) {
    const double *table = m->table, *values = table + m->stored * LANES;
    int32_t *slot = known + hash(values, groups * LANES) % KNOWN_PATTERNS;
    int is_known = *slot + groups <= m->stored;
    for (int i = 0; is_known && i < groups * LANES; i++)
        is_known = fabs(values[i] - table[(int64_t)*slot * LANES + i]) <= 7e-16 * fabs(values[i]);
    if (!is_known) {
        *slot = m->stored;
        m->stored += groups;
    }
    return *slot;
}

static int by_pattern(const void *a, const void *b) {
    const piece *p = a, *q = b;
    return p->pattern != q->pattern ? p->pattern - q->pattern : p->column - q->column;
}

/* Fills m from compressed rows. Run r holds the rows from starts[r] to starts[r + 1], and column j
 * lies at place[j] of a padded vector. Returns 0 if more than `room` groups of values arise. */
int heom_pack(matrix *m, int64_t room, int64_t runs, const int32_t *starts, const int32_t *indptr,
              const int32_t *indices, const double *data, const int32_t *place) {
    int32_t *known = calloc(KNOWN_PATTERNS, sizeof *known);
    piece *p = m->pieces;
    for (int64_t r = 0; known && r < runs; r++)
        for (int32_t first = starts[r]; first < starts[r + 1]; first += GROUPS * LANES) {
            int rows = starts[r + 1] - first < GROUPS * LANES ? starts[r + 1] - first : GROUPS * LANES;
            chunk *c = m->chunks + m->count++;
            *c = (chunk){(rows + LANES - 1) / LANES, 0, 0};
            const int32_t *ends = indptr + first + 1;
            int32_t next[GROUPS * LANES];
            memcpy(next, indptr + first, rows * sizeof *next);
            for (;; c->pieces++) {
                int32_t column = INT32_MAX, columns[GROUPS * LANES];
                for (int i = 0; i < rows; i++) {
                    columns[i] = next[i] < ends[i] ? place[indices[next[i]]] - i : INT32_MAX;
                    if (columns[i] < column) column = columns[i];
                }
                if (column == INT32_MAX) break;
                if ((room -= c->groups) < 0) {
                    free(known);
                    return 0;
                }
                double *values = (double *)m->table + m->stored * LANES, factor = 0;
                memset(values, 0, c->groups * LANES * sizeof *values);
                for (int i = 0; i < rows; i++)
                    if (columns[i] == column) {
                        values[i] = data[next[i]++];
                        if (fabs(values[i]) > (1 + 1e-9) * fabs(factor)) factor = values[i];
                    }
                for (int i = 0; factor && i < rows; i++) values[i] /= factor;
                *p++ = (piece){column, intern(m, known, c->groups), factor};
            }
            qsort(p - c->pieces, c->pieces, sizeof *p, by_pattern);
            int repeats = 0;
            for (int i = 1; i < c->pieces; i++) repeats += p[-i].pattern == p[-i - 1].pattern;
            c->has_repeats = 2 * repeats >= c->pieces;
        }
    int has_memory = known != NULL;
    free(known);
    return has_memory;
}

#define REAL double
#define NAMED(name) name##_double
#include "kernel_step.h"
#undef REAL
#undef NAMED

#define REAL float
#define NAMED(name) name##_float
#include "kernel_step.h"
