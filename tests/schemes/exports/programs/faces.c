/* Prints the exported face value of each stencil on standard input. */
#include <stdio.h>

double fv_face(double left, double centre, double right);

int main(void)
{
    for (double l, c, r; scanf("%lf %lf %lf", &l, &c, &r) == 3;) printf("%.17g\n", fv_face(l, c, r));
    return 0;
}
