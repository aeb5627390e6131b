"""Solves one job with the real PyClaw. It runs in PyClaw's own venv, and imports nothing of ours.

Usage: pyclaw_side.py FOLDER, which holds job.json and initial.npy, and receives result.npz.
"""

import json
import os
import sys
import time
from typing import Any

import numpy as np


def build_solver(job: dict[str, Any], dimensions: int) -> Any:
    from clawpack import pyclaw, riemann

    roe = riemann.euler_4wave_2D if dimensions == 2 else riemann.euler_with_efix_1D
    if job["limiter"] == "WENO5":
        solver = (pyclaw.SharpClawSolver2D if dimensions == 2 else pyclaw.SharpClawSolver1D)(roe)
    else:
        solver = (pyclaw.ClawSolver2D if dimensions == 2 else pyclaw.ClawSolver1D)(roe)
        solver.limiters = getattr(pyclaw.limiters.tvd, job["limiter"])
        if dimensions == 2:
            solver.dimensional_split = job["split"]
            solver.transverse_waves = 2
    solver.all_bcs = pyclaw.BC.wall if job["walls"] else pyclaw.BC.extrap
    solver.max_steps = 10**6
    return solver


def run(job: dict[str, Any], initial: np.ndarray, end_time: float) -> dict[str, Any]:
    from clawpack import pyclaw

    solver = build_solver(job, initial.ndim - 1)
    axes = zip(job["domain"], initial.shape[1:], "xy")
    domain = pyclaw.Domain([pyclaw.Dimension(*ends, cells, name=name) for ends, cells, name in axes])
    state = pyclaw.State(domain, len(initial))
    state.problem_data.update(gamma=job["gamma"], gamma1=job["gamma"] - 1, efix=True)
    state.q[...] = initial
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial = job["first_step"]
    started = time.perf_counter()
    status = solver.evolve_to_time(solution, end_time)
    return {"seconds": time.perf_counter() - started, "density": solution.q[0], "steps": status["numsteps"]}


def main() -> None:
    os.chdir(sys.argv[1])  # Importing PyClaw writes a log file.
    with open("job.json") as stream:
        job = json.load(stream)
    initial = np.load("initial.npy")
    seconds = list[float]()
    run(job, initial, 3 * job["first_step"])  # To warm it up.
    while sum(seconds) < job["shortest_timing"]:
        result = run(job, initial, job["end_time"])
        seconds.append(result["seconds"])
    np.savez("result.npz", density=result["density"], seconds=np.mean(seconds), steps=result["steps"])


if __name__ == "__main__":
    main()
