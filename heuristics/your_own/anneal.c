/* A solver in C, as an example of a program that sdu-opt can run: simulated annealing with restarts.
 *
 *     cc -O2 -o anneal anneal.c -lm
 *     sdu-opt solve INSTANCE --method './anneal {instance} {seed} {time_limit}' --time-limit 2
 *
 * It knows k, opening costs and hard capacities, and none of the planner's other terms.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static char *json;
static int N, M, T, k, used, overfull, *site, *count; /* cells, sites, scenarios; the plan */
static double *workload, *room, *cost, *opening, unit, price;

/* Read the numbers under a key, however its lists are nested. Returns how many there are. */
static int numbers(const char *key, double **values) {
    char *at = strstr(json, key), *end;
    int n = 0, depth = 0;
    *values = calloc(strlen(json), sizeof(double));
    for (at = at ? at + strlen(key) : NULL; at; at = depth ? at : NULL) {
        double value = strtod(at, &end);
        if (end > at) (*values)[n++] = value, at = end;
        else depth += (*at == '[') - (*at == ']'), at++;
    }
    return n;
}

static double number(const char *key) {
    double *values;
    numbers(key, &values);
    return values[0];
}

/* Add cell i to site s (sign 1) or take it away (-1). Returns the change in the expense. */
static double change(int i, int s, int sign) {
    int opens = (count[s] + sign > 0) - (count[s] > 0);
    double overflow = 0, *left = room + s * T;
    for (int t = 0; t < T; t++) {
        overflow -= fmax(-left[t], 0), overfull -= left[t] < -1e-9;
        left[t] -= sign * workload[i * T + t];
        overflow += fmax(-left[t], 0), overfull += left[t] < -1e-9;
    }
    count[s] += sign, used += opens;
    return sign * unit * cost[i * M + s] + opens * opening[s] + price * overflow / T;
}

static double move(int i, int s) {
    double out = change(i, site[i], -1);
    return out + change(i, site[i] = s, 1);
}

/* One line of JSON, with positions from 0. Idle sites make up the k that must be open. */
static void print_plan(void) {
    printf("{\"sites\": [");
    for (int s = 0, idle = k - used, listed = 0; s < M; s++)
        if (count[s] || idle-- > 0) printf(listed++ ? ", %d" : "%d", s);
    printf("], \"assignment\": [");
    for (int i = 0; i < N; i++) printf(i ? ", %d" : "%d", site[i]);
    printf("]}\n");
    fflush(stdout);
}

int main(int argc, char **argv) {
    FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
    if (!file) return fprintf(stderr, "usage: anneal INSTANCE.json SEED SECONDS\n"), 2;
    fseek(file, 0, SEEK_END);
    long size = ftell(file);
    rewind(file);
    if (!fread(json = calloc(size + 1, 1), size, 1, file)) return 2;
    srand(atoi(argv[2]) + 1);

    int NT = numbers("\"workload\": ", &workload), MT = numbers("\"capacity\": ", &room);
    T = lround(sqrt((double)NT * MT / numbers("\"cost\": ", &cost))), N = NT / T, M = MT / T;
    numbers("\"opening_cost\": ", &opening);
    k = number("\"k\": "), unit = number("\"cost_scale\": "); /* a k of null, or 0 here, is free */
    int is_hard = strstr(json, "\"no_overflow\": true") != NULL;
    double lambda = number("\"lambda\": "), a = number("\"computing\": "), b = number("\"communication\": ");
    price = is_hard ? unit / 4 : number("\"overflow_cost\": ") + unit * lambda * b / (fmax(1 - lambda, 1e-9) * a);

    site = calloc(N, sizeof(int)), count = calloc(M, sizeof(int));
    int *before = calloc(N, sizeof(int));
    double expense = 0, best = INFINITY, limit = atof(argv[3]) * CLOCKS_PER_SEC;
    for (int i = 0; i < N; i++) expense += change(i, 0, 1);
    for (long length = 100L * N, step = 0; step % 256 || clock() < limit; step++) {
        if (step == length) printf("restart at %g\n", expense), step = 0, length *= 1.5;
        double temperature = unit * pow(1e-3, (double)step / length), delta = 0;
        int i = rand() % N, j = rand() % N, from = site[i], to = rand() % 2 ? site[j] : rand() % M;
        int kind = rand() % 20; /* move all of a site's cells, swap two cells, or move one */
        memcpy(before, site, N * sizeof(int));
        for (int c = 0; kind == 0 && c < N; c++) delta += site[c] == from ? move(c, to) : 0;
        if (kind % 2 && site[j] == to) delta += move(j, from);
        delta += move(i, to);
        if ((k && used > k) || delta > -temperature * log((rand() + 1.0) / RAND_MAX)) {
            for (int c = 0; c < N; c++)
                if (site[c] != before[c]) move(c, before[c]);
        } else if ((expense += delta) < best - 1e-9 * unit && !(is_hard && overfull)) {
            best = expense;
            print_plan();
        }
    }
}
