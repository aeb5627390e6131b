"""Run an exported limiter inside the real PyClaw, and print its Sod error beside MC's."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.pyclaw import HELP, find_python, solve_with_pyclaw

from sb3_fvschemes import export, load_case, load_scheme
from sb3_fvschemes.cases.evaluation import reference_field
from sb3_fvschemes.cases.measures import mean_error, variation_excess
from sb3_fvschemes.cli import guarded
from sb3_fvschemes.reporting.tables import percent, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheme", nargs="?", default="rls-a")
    parser.add_argument("--pyclaw", metavar="PYTHON", help=HELP)
    arguments = parser.parse_args()
    scheme, python = load_scheme(arguments.scheme), find_python(arguments.pyclaw)
    case = load_case("sod").updated(cfl=scheme.safe_cfl or None)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        # Our export of MC must match PyClaw's own, which checks the conventions.
        for name, exported in [
            (scheme.name, scheme),
            ("MC, exported", load_scheme("mc")),
            ("MC, PyClaw's own", None),
        ]:
            limiter = Path(folder, "limiter.py") if exported else None
            if limiter and exported:
                limiter.write_text(export(exported, "pyclaw"))
            density, exact = (
                solve_with_pyclaw(python, case, python_kernel=True, limiter=limiter).density,
                reference_field(case),
            )
            rows.append(
                [name, f"{mean_error(density, exact):.3e}", percent(variation_excess(density, exact))]
            )
    print(f"Sod, 200 cells, PyClaw's classic Python kernel with Roe's flux, CFL {case.cfl:g}")
    print(table(["limiter", "error", "variation excess"], rows))


if __name__ == "__main__":
    sys.exit(guarded(main))
