/* Lax's tube with HLLC, in a solver that shares nothing with the package but fv_gas_faces9. Prints the density.
   It takes SSP-RK3 at CFL 0.2 or, given any argument, one step at CFL 0.8. */
#include <math.h>
#include <stdio.h>

enum { N = 200 };
void fv_gas_faces9(const double cells[9][5], double gamma, double dt_dx, double left[5], double right[5]);

static double gas[N][3];

static double sound(const double *w) { return sqrt(1.4 * w[4] / w[0]); }

static void state_of(int i, double *w)
{
    const double *q = gas[i < 0 ? 0 : i < N ? i : N - 1];
    w[0] = q[0], w[1] = q[1] / q[0], w[2] = w[3] = 0, w[4] = 0.4 * q[2] - 0.2 * q[1] * w[1];
}

static void hllc(const double *l, const double *r, double *flux)
{
    const double sl = fmin(l[1] - sound(l), r[1] - sound(r)), sr = fmax(l[1] + sound(l), r[1] + sound(r));
    const double ml = l[0] * (sl - l[1]), mr = r[0] * (sr - r[1]);
    const double star = (r[4] - l[4] + ml * l[1] - mr * r[1]) / (ml - mr);
    const double *w = star >= 0 ? l : r, s = star >= 0 ? sl : sr, m = star >= 0 ? ml : mr;
    const double q[3] = {w[0], w[0] * w[1], 2.5 * w[4] + w[0] * w[1] * w[1] / 2};
    const double per_mass[3] = {1, star, q[2] / w[0] + (star - w[1]) * (star + w[4] / m)};
    const double work[3] = {0, w[4], w[4] * w[1]}, crossed = star >= 0 ? fmin(s, 0) : fmax(s, 0);
    for (int k = 0; k < 3; k++) flux[k] = w[1] * q[k] + work[k] + crossed * (m / (s - star) * per_mass[k] - q[k]);
}

/* An Euler step, blended with the share `kept` of the state `start`. */
static void stage(double ratio, double dt_dx, double kept, double start[N][3])
{
    double left[N + 2][5], right[N + 2][5], flux[N + 1][3], cells[9][5];
    for (int i = -1; i <= N; i++) {
        for (int j = 0; j < 9; j++) state_of(i + j - 4, cells[j]);
        fv_gas_faces9((const double (*)[5])cells, 1.4, dt_dx, left[i + 1], right[i + 1]);
        if (i >= 0) hllc(right[i], left[i + 1], flux[i]);
    }
    for (int j = 0; j < 3 * N; j++) {
        const int i = j / 3, k = j % 3;
        gas[i][k] = kept * start[i][k] + (1 - kept) * (gas[i][k] + ratio * (flux[i][k] - flux[i + 1][k]));
    }
}

int main(int count, char **words)
{
    const int one_step = count > 1 && words[1];
    const double sides[2][3] = {{0.445, 0.445 * 0.698, 2.5 * 3.528 + 0.445 * 0.698 * 0.698 / 2}, {0.5, 0, 2.5 * 0.571}};
    for (int j = 0; j < 3 * N; j++) gas[j / 3][j % 3] = sides[j / 3 >= N / 2][j % 3];
    for (double time = 0.14 * N; time > 0;) {
        double start[N][3], w[5], ratio = time;
        for (int j = 0; j < 3 * N; j++) {
            start[j / 3][j % 3] = gas[j / 3][j % 3];
            state_of(j / 3, w);
            ratio = fmin(ratio, (one_step ? 0.8 : 0.2) / (fabs(w[1]) + sound(w)));
        }
        stage(ratio, one_step ? ratio : 0, 0, start);
        if (!one_step) stage(ratio, 0, 0.75, start), stage(ratio, 0, 1.0 / 3, start);
        time -= ratio;
    }
    for (int i = 0; i < N; i++) printf("%.17g\n", gas[i][0]);
    return 0;
}
