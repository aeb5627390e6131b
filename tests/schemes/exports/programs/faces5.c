/* For each line of five gas states, dt/dx and a CFL number: both gas faces, and the density's scalar faces.
   Each comes twice: from the routine for one cell and, if there is one for a row, from a row of copies. */
#include <stdio.h>

#include "scheme.c"

#define COPIES 16

int main(void)
{
    for (;;) {
        double cells[5][5], dt_dx, cfl, faces[11], rows[5][5 * COPIES], row_faces[11][COPIES], *out[11];
        const double *centres[5];
        for (int j = 0; j < 25; j++)
            if (scanf("%lf", &cells[j / 5][j % 5]) != 1) return 0;
        if (scanf("%lf %lf", &dt_dx, &cfl) != 2) return 1;
        fv_gas_faces((const double (*)[5])cells, 1.4, dt_dx, faces, faces + 5);
        faces[10] = fv_face5(cells[0][0], cells[1][0], cells[2][0], cells[3][0], cells[4][0], cfl);

        for (int k = 0; k < 5; k++) {
            for (int i = 0; i < 5 * COPIES; i++) rows[k][i] = cells[i / COPIES][k];
            centres[k] = rows[k] + 2 * COPIES;
        }
        for (int k = 0; k < 11; k++) out[k] = row_faces[k];
        fv_gas_row(COPIES, COPIES, centres, 1.4, dt_dx, out, out + 5);
        fv_face5_row(COPIES, COPIES, centres[0], cfl, out[10]);
        for (int k = 0; k < 11; k++) printf("%.17g %.17g\n", faces[k], row_faces[k][COPIES - 1]);
        faces[10] = fv_plain5(cells[0][0], cells[1][0], cells[2][0], cells[3][0], cells[4][0], cfl);
        printf("%.17g %.17g\n", faces[10], faces[10]);
    }
}
