"""Measure speed and memory, with PyClaw and JAX-Fluids beside us. Keep the machine quiet while it runs."""

import argparse
import os
import shutil
import statistics
import sys
import time
from pathlib import Path

from sb3_fvschemes.cli import guarded
from sb3_fvschemes.errors import InputError


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Before NumPy loads.
    from benchmarks import features, pyclaw, speed, time_to_error
    from benchmarks.timing import processor, verdict

    from sb3_fvschemes.reporting.comparison import spread
    from sb3_fvschemes.support.files import check_writable, write_text
    from sb3_fvschemes.support.text import table

    parser = argparse.ArgumentParser(description=__doc__)
    measures = speed.QUICK_PARTS | speed.LONG_PARTS
    usual = ["time-to-error", *speed.QUICK_PARTS, "features"]
    parts = [*usual, *speed.LONG_PARTS, "references"]
    add = parser.add_argument
    add("--only", nargs="+", choices=parts, default=usual, help=f"parts to run (default: {' '.join(usual)})")
    add("--problems", nargs="+", choices=time_to_error.problems(), help="those of the race (default: all)")
    add("--presets", nargs="+", choices=speed.PRESETS, default=["flow"], help="those that training times")
    add("--repeats", type=int, default=7, help="repeats of each short measurement")
    add("--pyclaw", metavar="PYTHON", help=pyclaw.HELP)
    add("--jax-fluids", metavar="PYTHON", help="Python of a venv that has jaxfluids (default: leave it out)")
    add(
        "--baseline",
        type=Path,
        metavar="DIR",
        help="a checkout of an earlier release, to time its first solve",
    )
    add("--out", type=Path, default=Path("benchmark"), help="folder for the tables and the plot")
    options = parser.parse_args()
    if options.repeats < 1:
        raise InputError(f"repeats is {options.repeats}; give a number from 1")
    if options.jax_fluids and not shutil.which(options.jax_fluids):
        raise InputError(
            f"{options.jax_fluids} is not a program; give the Python of a venv that has jaxfluids"
        )
    if options.baseline and not (options.baseline / "sb3_fvschemes").is_dir():
        raise InputError(f"{options.baseline} holds no sb3_fvschemes; give a checkout of this project")
    check_writable(options.out)

    print(f"Processor: {processor()}.", end="\n\n")
    for part in options.only:
        started = time.perf_counter()
        if part == "references":
            time_to_error.make_references()
            continue
        if part == "time-to-error":
            pythons = pyclaw.find_python(options.pyclaw), options.jax_fluids
            text = time_to_error.measure(options.problems, *pythons, options.out / "time-to-error.png")
        elif part == "features":
            text = features.measure()
        else:
            lines = [
                [
                    name,
                    spread(list(values), "{:.3g}".format),
                    target,
                    verdict(statistics.median(values), target),
                ]
                for name, target, values in measures[part](options)
            ]
            text = table(["measure", "median (range)", "target", "verdict"], lines)
        write_text(options.out / f"{part}.md", text + "\n")
        print(text, end="\n\n", flush=True)
        print(f"{part} took {time.perf_counter() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(guarded(main))
