/* Sod's tube in a solver that shares nothing with the package but fv_face. Prints the density. */
#include <math.h>
#include <stdio.h>

#define N 200
double fv_face(double left, double centre, double right);

static void primitive(double q[N][3], int i, double w[3])
{
    const double *cell = q[i < 0 ? 0 : i >= N ? N - 1 : i];
    w[0] = cell[0];
    w[1] = cell[1] / cell[0];
    w[2] = 0.4 * (cell[2] - 0.5 * cell[1] * w[1]);
}

static double speed(const double w[3]) { return fabs(w[1]) + sqrt(1.4 * w[2] / w[0]); }

static void euler_step(double q[N][3], double ratio, double out[N][3])
{
    double flux[N + 1][3] = {{0}};
    for (int face = 0; face <= N; face++) {
        double w[4][3], side[2][3];
        for (int j = 0; j < 4; j++) primitive(q, face - 2 + j, w[j]);
        for (int k = 0; k < 3; k++) {
            side[0][k] = fv_face(w[0][k], w[1][k], w[2][k]);
            side[1][k] = fv_face(w[3][k], w[2][k], w[1][k]);
        }
        for (int s = 0; s < 2; s++) {
            const double rho = side[s][0], u = side[s][1], p = side[s][2];
            const double state[3] = {rho, rho * u, 2.5 * p + 0.5 * rho * u * u}, work[3] = {0, p, p * u};
            const double fastest = (s ? -1 : 1) * fmax(speed(side[0]), speed(side[1]));
            for (int k = 0; k < 3; k++) flux[face][k] += 0.5 * ((u + fastest) * state[k] + work[k]);
        }
    }
    for (int i = 0; i < N; i++)
        for (int k = 0; k < 3; k++) out[i][k] = q[i][k] - ratio * (flux[i + 1][k] - flux[i][k]);
}

int main(void)
{
    double q[N][3] = {{0}}, first[N][3], second[N][3];
    for (int i = 0; i < N; i++) {
        q[i][0] = i < N / 2 ? 1 : 0.125;
        q[i][2] = i < N / 2 ? 2.5 : 0.25;
    }
    for (double left = 0.2, dt; left > 0; left -= dt) {
        double fastest = 0, w[3];
        for (int i = 0; i < N; i++) {
            primitive(q, i, w);
            fastest = fmax(fastest, speed(w));
        }
        dt = fmin(0.2 / N / fastest, left);
        euler_step(q, dt * N, first);
        euler_step(first, dt * N, second);
        for (int i = 0; i < N; i++)
            for (int k = 0; k < 3; k++) q[i][k] = 0.5 * (q[i][k] + second[i][k]);
    }
    for (int i = 0; i < N; i++) printf("%.17g\n", q[i][0]);
    return 0;
}
