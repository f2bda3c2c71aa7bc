/* Euler's scheme for dU = (A U - sin U) dt + dB with m = M = 1, the case scalar_sin.
 *
 *     cc -O2 -o solver solver.c -lm
 *     fbm-harness verify scalar_sin --program ./solver --format csv
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static FILE *in_folder(const char *folder, const char *name, const char *mode) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s.csv", folder, name);
    FILE *file = fopen(path, mode);
    if (!file) { perror(path); exit(1); }
    return file;
}

static double next(FILE *file) {
    double x;
    if (fscanf(file, "%lf,", &x) != 1) { fputs("a number is missing\n", stderr); exit(1); }
    return x;
}

int main(int argc, char **argv) {
    if (argc != 3) { fputs("usage: solver IN_FOLDER OUT_FOLDER\n", stderr); return 1; }
    FILE *sizes = in_folder(argv[1], "sizes", "r"), *times = in_folder(argv[1], "t", "r");
    FILE *u0 = in_folder(argv[1], "u0", "r"), *dB = in_folder(argv[1], "dB", "r"), *V = in_folder(argv[2], "V", "w");
    int paths = next(sizes), n = next(sizes);
    double A = next(in_folder(argv[1], "A", "r")), *t = malloc((n + 1) * sizeof *t);
    for (int k = 0; k <= n; k++) t[k] = next(times);
    for (int p = 0; p < paths; p++) {
        double u = next(u0);
        for (int k = 0; k < n; k++) {
            fprintf(V, "%.17g,", u);
            u += (t[k + 1] - t[k]) * (A * u - sin(u)) + next(dB);
        }
        fprintf(V, "%.17g\n", u);
    }
    return fclose(V) != 0;
}
