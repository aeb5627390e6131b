// Stands in for OpenFOAM's header, so that the exported limiter class runs alone on a unit grid.
// scripts/check_openfoam.sh builds it against the real one.
// Usage: program ENTRY [NUMBER], as in a line of fvSchemes.
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <string>

namespace Foam
{
typedef double scalar;
typedef double vector;

struct Istream
{
    char** words;
    std::string name() const { return words[1]; }
    bool eof() const { return !words[2]; }
};
inline scalar readScalar(Istream& is) { return std::atof(is.words[2]); }

enum Error { FatalIOError };
inline Error exit(Error error) { return error; }
inline void operator<<(std::ostream&, Error) { std::exit(1); }
#define FatalIOErrorInFunction(is) std::cerr

struct Ratio
{
    typedef scalar phiType;
    typedef vector gradPhiType;
    scalar r(scalar, scalar phiP, scalar phiN, vector gradcP, vector, vector d) const
    {
        return 2*d*gradcP/(phiN - phiP) - 1;
    }
};

void printFaces(Istream);
}

int main(int, char** words) { Foam::printFaces({words}); }

#define makeLimitedSurfaceInterpolationScheme(name, Limiter)                                  \
void printFaces(Istream entry)                                                                \
{                                                                                             \
    const Foam::Limiter<Foam::Ratio> scheme(entry);                                           \
    for (double l, c, r; std::scanf("%lf %lf %lf", &l, &c, &r) == 3;)                         \
        std::printf("%.17g\n", c + scheme.limiter(0.5, 1, c, r, (r - l)/2, 0, 1)*(r - c)/2);  \
}
#define makeLimitedVSurfaceInterpolationScheme(name, Limiter) typedef Limiter<Ratio> name;
