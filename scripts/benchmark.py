"""Measure speed and memory, with the real PyClaw beside us. Keep the machine quiet while it runs."""

import argparse
import os
import sys
from pathlib import Path

from sb3_fvschemes.cli import guarded
from sb3_fvschemes.errors import InputError


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Before NumPy loads.
    from benchmarks import pyclaw, speed, time_to_error

    from sb3_fvschemes.reporting.comparison import spread
    from sb3_fvschemes.support.files import check_writable, write_text
    from sb3_fvschemes.support.text import table

    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*speed.PARTS, "time-to-error"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="parts to run")
    parser.add_argument("--repeats", type=int, default=5, help="repeats of each short measurement")
    parser.add_argument("--pyclaw", metavar="PYTHON", help=pyclaw.HELP)
    parser.add_argument(
        "--out", type=Path, default=Path("benchmark"), help="folder for the tables and the plot"
    )
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        raise InputError(f"repeats is {arguments.repeats}; give a number from 1")
    check_writable(arguments.out)
    python = pyclaw.find_python(arguments.pyclaw) if {"kernel", "time-to-error"} & set(arguments.only) else ""

    for part in arguments.only:
        if part == "time-to-error":
            text = time_to_error.measure(arguments.repeats, python, arguments.out / "time-to-error.png")
        else:
            rows = speed.PARTS[part](arguments.repeats, python)
            lines = [[name, target, spread(values, "{:.3g}".format)] for name, target, values in rows]
            text = table(["measure", "target", "median (range)"], lines)
        write_text(arguments.out / f"{part}.md", text + "\n")
        print(text, end="\n\n", flush=True)


if __name__ == "__main__":
    sys.exit(guarded(main))
