"""Run an exported limiter inside the real PyClaw, at its default CFL number, beside its own limiters."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from benchmarks.pyclaw import HELP, find_python

from sb3_fvschemes import FVSchemesError, export, load_case
from sb3_fvschemes.cli import guarded
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.support.text import percent, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheme", nargs="?", default="rls-a")
    parser.add_argument("--pyclaw", metavar="PYTHON", help=HELP)
    arguments = parser.parse_args()
    code = export(arguments.scheme, "pyclaw")
    python = find_python(arguments.pyclaw)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chosen.py").write_text(code)
        Path(folder, "mc.py").write_text(export("mc", "pyclaw"))
        side = Path(__file__).resolve().with_name("check_pyclaw_side.py")
        if subprocess.run([python, "-I", side, folder]).returncode:
            raise FVSchemesError("PyClaw failed, as printed above; it needs clawpack 5.14")
        results = dict(np.load(Path(folder, "results.npz")))

    # Our export of MC must match PyClaw's own, which checks the conventions.
    names = [arguments.scheme, "MC, exported", "MC, PyClaw's own", "Arora-Roe, PyClaw's own"]
    flows = {"square": (results["start"], True), "sod": (reference(load_case("sod"))[0], False)}
    rows = [[name] for name in names]
    for flow, (exact, periodic) in flows.items():
        for row, found in zip(rows, results[flow]):
            error = mean_error(found, exact)
            excess = variation_excess(found, exact, [periodic])
            row += [f"{error:.3e}", percent(excess)] if np.isfinite(error) else ["fails", ""]
    print("PyClaw's classic Python kernel, 200 cells, CFL 0.9")
    print(table(["limiter", "square wave, one period", "excess", "Sod, Roe's flux", "excess"], rows))


if __name__ == "__main__":
    sys.exit(guarded(main))
