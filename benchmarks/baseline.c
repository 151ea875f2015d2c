/* The baseline of batch.py: the engine's general step as a plain scalar loop, one field after another.
 * Any pool graph as an edge list, Kirschbaum's response, rates capped at 1, and the classic four RK4 stages. */
#include <math.h>
#include <stdint.h>

#define MOST_ROWS 64

typedef struct {
    int64_t fields, steps, rows, edges, inflows;
    const double *rate;        /* [field][row] */
    const int64_t *from, *to;  /* [edge] */
    const double *share;       /* [field][edge] */
    const int64_t *inflow_to;  /* [inflow] */
    const double *inflow;      /* [inflow] */
    const double *supply;      /* [field][month] */
    const int64_t *series;     /* [field] */
    const double *temperature; /* [series][step] */
    const double *water;       /* [series][step] */
    double *state;             /* [field][row], advanced in place */
} Problem;

static inline void slope(const Problem *p, const double *share, const double *lost, const double *source,
                         const double *x, double *out) {
    double leaving[MOST_ROWS];
    for (int64_t i = 0; i < p->rows; i++) {
        leaving[i] = lost[i] * x[i];
        out[i] = source[i] - leaving[i];
    }
    for (int64_t e = 0; e < p->edges; e++) out[p->to[e]] += share[e] * leaving[p->from[e]];
}

static double kirschbaum(double t) { return exp(-3.432 + 0.168 * t * (1 - 0.5 * t / 36.9)); }

void simulate(const Problem *p) {
    const int64_t n = p->rows;
    const double adjust = 1 / kirschbaum(10);
    double lost[MOST_ROWS], source[MOST_ROWS], y[MOST_ROWS], k1[MOST_ROWS], k2[MOST_ROWS], k3[MOST_ROWS], k4[MOST_ROWS];
    for (int64_t f = 0; f < p->fields; f++) {
        const double *share = p->share + f * p->edges;
        double *x = p->state + f * n;
        for (int64_t t = 0; t < p->steps; t++) {
            int64_t at = p->series[f] * p->steps + t;
            double factor = adjust * kirschbaum(p->temperature[at]) * p->water[at];
            for (int64_t i = 0; i < n; i++) {
                double k = p->rate[f * n + i] * factor;
                lost[i] = k < 1 ? k : 1;
                source[i] = 0;
            }
            for (int64_t j = 0; j < p->inflows; j++) source[p->inflow_to[j]] += p->inflow[j] * p->supply[f * 12 + t % 12];
            slope(p, share, lost, source, x, k1);
            for (int64_t i = 0; i < n; i++) y[i] = x[i] + 0.5 * k1[i];
            slope(p, share, lost, source, y, k2);
            for (int64_t i = 0; i < n; i++) y[i] = x[i] + 0.5 * k2[i];
            slope(p, share, lost, source, y, k3);
            for (int64_t i = 0; i < n; i++) y[i] = x[i] + k3[i];
            slope(p, share, lost, source, y, k4);
            for (int64_t i = 0; i < n; i++) x[i] += (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]) / 6;
        }
    }
}
