#!/usr/bin/env bash
# Builds exported limiters against OpenFOAM's real headers, advects a step with scalarTransportFoam, and runs
# two tubes with rhoCentralFoam. Made for Debian's v1912: apt-get install openfoam; apt-get source openfoam.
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

# END_TIME STEPPING
control() {
    dictionary system/controlDict dictionary "libs (\"$scratch/librls-a.so\" \"$scratch/libvan-leer.so\");
    startFrom startTime; startTime 0; stopAt endTime; endTime $1; $2
    writeControl adjustableRunTime; writeInterval $1; writePrecision 15;"
}

# TIME_SCHEME DIVERGENCES INTERPOLATIONS
schemes() {
    dictionary system/fvSchemes dictionary "ddtSchemes { default $1; } gradSchemes { default Gauss linear; }
    divSchemes { default Gauss linear; $2 } laplacianSchemes { default Gauss linear corrected; }
    interpolationSchemes { default linear; $3 } snGradSchemes { default corrected; }"
}

# NAME TYPE DIMENSIONS LEFT_HALF RIGHT_HALF [INLET]
field() {
    local values
    values=$(for cell in {0..199}; do ((cell < 100)) && echo "$4" || echo "$5"; done)
    dictionary "0/$1" "vol${2^}Field" "dimensions [$3 0 0 0]; internalField nonuniform List<$2> 200($values);
    boundaryField { inlet { type ${6:-zeroGradient}; } outlet { type zeroGradient; } defaultFaces { type empty; } }"
}

# SOLVER RESULT_FILE LABEL: compares the result with the exact cell averages, one a line in the file "exact".
run() {
    "$1" >log 2>&1 || { tail -n 20 log; exit 1; }
    sed -n '/^(/,/^)/p' "$2" | grep '^[-0-9]' | paste - exact | awk -v label="$3" '
        function abs(x) { return x < 0 ? -x : x }
        NR > 1 { found += abs($1 - last); expected += abs($2 - last_exact) }
        { error += abs($1 - $2); last = $1; last_exact = $2 }
        END { printf "  %-30s error %.3e, variation excess %+.1f%%\n", label, error / NR, 100 * (found / expected - 1) }'
    rm -r "${2%/*}"
}

dictionary system/blockMeshDict dictionary "vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
blocks (hex (0 1 2 3 4 5 6 7) (200 1 1) simpleGrading (1 1 1));
boundary (inlet { type patch; faces ((0 4 7 3)); } outlet { type patch; faces ((1 2 6 5)); });"
dictionary system/fvSolution dictionary "SIMPLE { nNonOrthogonalCorrectors 3; }
solvers { T { solver PBiCGStab; preconditioner DILU; tolerance 1e-14; } \"rho.*\" { solver diagonal; } }"
dictionary constant/transportProperties dictionary "DT 0;"
dictionary constant/turbulenceProperties dictionary "simulationType laminar;"
# A gas constant of 1, and a ratio of specific heats of 1.4.
dictionary constant/thermophysicalProperties dictionary "thermoType { type hePsiThermo; mixture pureMixture;
transport const; thermo hConst; equationOfState perfectGas; specie specie; energy sensibleInternalEnergy; }
mixture { specie { molWeight 8314.47; } thermodynamics { Cp 3.5; Hf 0; } transport { mu 0; Pr 1; } }"

# Our export of van Leer, with no one-step form, must match OpenFOAM's own. That checks the conventions.
echo "scalarTransportFoam: a step, CFL 0.1"
control 0.5 "deltaT 0.0005;"
field U vector "0 1 -1 0" "(1 0 0)" "(1 0 0)"
field T scalar "0 0 0 1" 0 0 "fixedValue; value uniform 1"
for cell in {0..199}; do echo $((cell < 100)); done >exact
schemes backward "" ""
blockMesh >log
for limiter in fvRlsAScheme fvVanLeerScheme vanLeer; do
    schemes backward "div(phi,T) Gauss $limiter;" ""
    run scalarTransportFoam 0.5/T "$limiter"
done

# NAME END_TIME, then density, velocity and pressure on the left and on the right
tube() {
    field p scalar "1 -1 -2 0" "$5" "$8"
    field U vector "0 1 -1 0" "($4 0 0)" "($7 0 0)"
    field T scalar "0 0 0 1" "$(awk "BEGIN { print $5 / $3 }")" "$(awk "BEGIN { print $8 / $6 }")"
    python -c "import numpy as np; from sb3_fvschemes.equations.shared.gas_riemann import RiemannSolution
speeds = (np.arange(200_000) + 0.5 - 100_000) / 200_000 / $2
print(*RiemannSolution(($3, $4, $5), ($6, $7, $8)).sample(speeds)[0].reshape(200, -1).mean(1), sep='\n')" >exact
    echo "rhoCentralFoam: $1"
    for setup in "0.2 fvRlsAScheme" "0.2 fvRlsAScheme 0" "0.2 fvVanLeerScheme 0" "0.2 vanLeer" \
        "0.5 fvRlsAScheme 0.5" "0.5 vanLeer"; do
        read -r courant limiter number <<<"$setup"
        control "$2" "deltaT 1e-6; adjustTimeStep yes; maxCo $courant; maxDeltaT 1;"
        schemes Euler "" "reconstruct(rho) $limiter $number; reconstruct(U) ${limiter}V $number;
        reconstruct(T) $limiter $number;"
        run rhoCentralFoam "$2/rho" "maxCo $courant, $limiter $number"
    done
}
tube Sod 0.2 1 0 1 0.125 0 0.1
tube "colliding streams" 0.3 1 2 1 1 -2 1
