#!/usr/bin/env bash
# Builds exported limiters against OpenFOAM's real headers, and advects a step with scalarTransportFoam.
# Made for Debian's v1912: apt-get install openfoam; apt-get source openfoam.
# Usage: scripts/check_openfoam.sh OPENFOAM_SOURCE_DIR
set -euo pipefail
source_dir=$(cd "${1:?give the folder of the OpenFOAM source}" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export WM_PROJECT_DIR=${WM_PROJECT_DIR:-/usr/share/openfoam}

mkdir include system constant 0
find "$source_dir"/src/{OpenFOAM,OSspecific/POSIX,finiteVolume,meshTools} -name '*.[CHh]' -exec ln -sf -t include {} +
for scheme in rls-a van-leer; do
    fvschemes export "$scheme" --to openfoam --out "$scheme.C"
    g++ -std=c++11 -O1 -Wall -Werror -DOPENFOAM=1912 -DWM_DP -DWM_LABEL_SIZE=32 -DNoRepository -isystem include \
        -fPIC -shared "$scheme.C" -o "lib$scheme.so" -lfiniteVolume -lOpenFOAM
done

dictionary() { printf 'FoamFile { version 2.0; format ascii; class %s; object %s; }\n%s\n' "$2" "${1#*/}" "$3" >"$1"; }
dictionary system/blockMeshDict dictionary "vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
blocks (hex (0 1 2 3 4 5 6 7) (200 1 1) simpleGrading (1 1 1));
boundary (inlet { type patch; faces ((0 4 7 3)); } outlet { type patch; faces ((1 2 6 5)); });"
dictionary system/controlDict dictionary "libs (\"$scratch/librls-a.so\" \"$scratch/libvan-leer.so\");
startFrom startTime; startTime 0; stopAt endTime; endTime 0.5; deltaT 0.0005;
writeControl timeStep; writeInterval 1000; writePrecision 15;"
dictionary system/fvSolution dictionary "solvers { T { solver PBiCGStab; preconditioner DILU; tolerance 1e-14; } }
SIMPLE { nNonOrthogonalCorrectors 3; }"
dictionary constant/transportProperties dictionary "DT 0;"
sides="outlet { type zeroGradient; } defaultFaces { type empty; }"
dictionary 0/U volVectorField "dimensions [0 1 -1 0 0 0 0]; internalField uniform (1 0 0);
boundaryField { inlet { type zeroGradient; } $sides }"
dictionary 0/T volScalarField "dimensions [0 0 0 1 0 0 0]; internalField uniform 0;
boundaryField { inlet { type fixedValue; value uniform 1; } $sides }"

# Our export of van Leer must match OpenFOAM's own, which checks the conventions.
for limiter in fvRlsAScheme fvVanLeerScheme vanLeer; do
    dictionary system/fvSchemes dictionary "ddtSchemes { default backward; } gradSchemes { default Gauss linear; }
divSchemes { div(phi,T) Gauss $limiter; } laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; } snGradSchemes { default corrected; }"
    { blockMesh && scalarTransportFoam; } >log 2>&1 || { tail -n 20 log; exit 1; }
    sed -n '/^(/,/^)/p' 0.5/T | awk -v name="$limiter" 'BEGIN { last = 1 } /^[-0-9]/ {
        error += sqrt(($1 - (cells++ < 100)) ^ 2); variation += sqrt(($1 - last) ^ 2); last = $1
    } END { printf "%-16s error %.4e, variation excess %+.2f%%\n", name, error / cells, 100 * (variation - 1) }'
done
