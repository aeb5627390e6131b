"""Solves one job with the real PyClaw. It runs in PyClaw's own venv, and imports nothing of ours.

Usage: pyclaw_side.py FOLDER, which holds job.json and initial.npy, and receives result.npz.
"""

import json
import os
import runpy
import sys
import time
from typing import Any

import numpy as np


def build_solver(job: dict[str, Any], dimensions: int) -> Any:
    from clawpack import pyclaw, riemann

    if dimensions == 2:
        solver = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
        solver.dimensional_split, solver.transverse_waves = job["split"], 2
    elif job["python_kernel"]:
        solver = pyclaw.ClawSolver1D(riemann.euler_1D_py.euler_roe_1D)
        solver.kernel_language = "Python"
    else:
        solver = pyclaw.ClawSolver1D(riemann.euler_with_efix_1D)
    solver.limiters = pyclaw.limiters.tvd.MC
    if job["limiter"]:
        runpy.run_path(job["limiter"])["register"](solver)
    solver.all_bcs = pyclaw.BC.extrap
    solver.cfl_desired, solver.cfl_max, solver.max_steps = job["cfl"], min(1.0, 1.12 * job["cfl"]), 10**7
    return solver


def main() -> None:
    os.chdir(sys.argv[1])  # Importing PyClaw writes a log file.
    from clawpack import pyclaw

    with open("job.json") as stream:
        job = json.load(stream)
    initial, seconds = np.load("initial.npy"), []
    for _ in range(job["repeats"]):
        solver = build_solver(job, initial.ndim - 1)
        axes = zip(job["domain"], initial.shape[1:], "xy")
        domain = pyclaw.Domain([pyclaw.Dimension(*ends, cells, name=name) for ends, cells, name in axes])
        state = pyclaw.State(domain, len(initial))
        state.problem_data.update(gamma=job["gamma"], gamma1=job["gamma"] - 1, efix=not job["python_kernel"])
        state.q[...] = initial
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        solver.dt = solver.dt_initial = job["first_step"]
        started = time.perf_counter()
        status = solver.evolve_to_time(solution, job["end_time"])
        seconds.append(time.perf_counter() - started)
    np.savez("result.npz", density=solution.q[0], seconds=seconds, steps=status["numsteps"])


if __name__ == "__main__":
    main()
