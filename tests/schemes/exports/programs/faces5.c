/* For each line of nine gas states, dt/dx and a CFL number: both gas faces from nine cells and from five, and
   the density's scalar faces. Each comes twice: from the routine for one cell, and from a row of copies. */
#include <stdio.h>

#include "scheme.c"

#define COPIES 16
#define FACES 23

int main(void)
{
    for (;;) {
        double cells[9][5], u[9], dt_dx, cfl, faces[FACES], rows[5][9 * COPIES], row_faces[FACES][COPIES], *out[FACES];
        const double *centres[5];
        for (int j = 0; j < 45; j++)
            if (scanf("%lf", &cells[j / 5][j % 5]) != 1) return 0;
        if (scanf("%lf %lf", &dt_dx, &cfl) != 2) return 1;
        for (int j = 0; j < 9; j++) u[j] = cells[j][0];
        fv_gas_faces9((const double (*)[5])cells, 1.4, dt_dx, faces, faces + 5);
        fv_gas_faces((const double (*)[5])(cells + 2), 1.4, dt_dx, faces + 10, faces + 15);
        faces[20] = fv_face9(u, cfl);
        faces[21] = fv_face5(u[2], u[3], u[4], u[5], u[6], cfl);
        faces[22] = row_faces[22][COPIES - 1] = fv_plain5(u[2], u[3], u[4], u[5], u[6], cfl);

        for (int k = 0; k < 5; k++) {
            for (int i = 0; i < 9 * COPIES; i++) rows[k][i] = cells[i / COPIES][k];
            centres[k] = rows[k] + 4 * COPIES;
        }
        for (int k = 0; k < FACES; k++) out[k] = row_faces[k];
        fv_gas_row9(COPIES, COPIES, centres, 1.4, dt_dx, out, out + 5);
        fv_gas_row(COPIES, COPIES, centres, 1.4, dt_dx, out + 10, out + 15);
        fv_face9_row(COPIES, COPIES, centres[0], cfl, out[20]);
        fv_face5_row(COPIES, COPIES, centres[0], cfl, out[21]);
        for (int k = 0; k < FACES; k++) printf("%.17g %.17g\n", faces[k], row_faces[k][COPIES - 1]);
    }
}
