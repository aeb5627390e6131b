// Stands in for OpenFOAM's header, so that the exported limiter class runs alone on a unit grid.
// scripts/check_openfoam.sh builds it against the real one.
#include <cstdio>

namespace Foam
{
typedef double scalar;
typedef double vector;
struct Istream {};

struct Ratio
{
    typedef scalar phiType;
    typedef vector gradPhiType;
    scalar r(scalar, scalar phiP, scalar phiN, vector gradcP, vector, vector d) const
    {
        return 2*d*gradcP/(phiN - phiP) - 1;
    }
};

void printFaces();
}

int main() { Foam::printFaces(); }

#define makeLimitedSurfaceInterpolationScheme(name, Limiter)                                  \
void printFaces()                                                                             \
{                                                                                             \
    Foam::Istream none;                                                                       \
    const Foam::Limiter<Foam::Ratio> scheme(none);                                            \
    for (double l, c, r; std::scanf("%lf %lf %lf", &l, &c, &r) == 3;)                         \
        std::printf("%.17g\n", c + scheme.limiter(0.5, 1, c, r, (r - l)/2, 0, 1)*(r - c)/2);  \
}
