"""The part of check_pyclaw.py that runs in PyClaw's own venv. It imports nothing of ours.

Usage: check_pyclaw_side.py FOLDER, which holds the exports chosen.py and mc.py, and receives results.npz.
"""

import os
import runpy
import sys
from typing import Any

import numpy as np

CELLS = 200
MC = 4
ARORA_ROE = 11


def advance(riemann_solver: Any, limiter: Any, initial: np.ndarray, end_time: float, side: int) -> Any:
    """The solver, and the first variable at the end. ``limiter`` is PyClaw's number or our ``register``."""
    from clawpack import pyclaw

    solver = pyclaw.ClawSolver1D(riemann_solver)
    solver.kernel_language = "Python"
    solver.all_bcs = side
    if callable(limiter):
        limiter(solver)
    else:
        solver.limiters = limiter
    domain = pyclaw.Domain([0.0], [1.0], [CELLS])
    state = pyclaw.State(domain, len(initial))
    state.problem_data.update(u=1.0, gamma=1.4, gamma1=0.4, efix=False)
    state.q[...] = initial
    solver.dt = 1e-3
    solver.evolve_to_time(pyclaw.Solution(state, domain), end_time)
    return solver, state.q[0]


def main() -> None:
    os.chdir(sys.argv[1])  # Importing PyClaw writes a log file.
    from clawpack import pyclaw, riemann

    register = runpy.run_path("chosen.py")["register"]
    limiters = [register, runpy.run_path("mc.py")["register"], MC, ARORA_ROE]
    x = (np.arange(CELLS) + 0.5) / CELLS
    square = np.where(np.abs(x - 0.5) < 0.2, [[1.0]], 0.0)
    sod = np.where(x < 0.5, [[1.0], [0.0], [2.5]], [[0.125], [0.0], [0.25]])
    advection = riemann.advection_1D_py.advection_1D
    euler = riemann.euler_1D_py.euler_roe_1D
    squares = [advance(advection, limiter, square, 1.0, pyclaw.BC.periodic) for limiter in limiters]
    with np.errstate(all="ignore"):  # Arora and Roe's divides by the CFL number of a wave at rest.
        tubes = [advance(euler, limiter, sod, 0.2, pyclaw.BC.extrap) for limiter in limiters]
    np.savez("results.npz", start=square[0], square=[q for _, q in squares], sod=[q for _, q in tubes])

    sharpclaw = pyclaw.SharpClawSolver1D(euler)
    first_order = pyclaw.ClawSolver1D(euler)
    sharpclaw.kernel_language = first_order.kernel_language = "Python"
    first_order.order = 1
    for solver in [sharpclaw, first_order, pyclaw.ClawSolver1D(riemann.advection_1D), tubes[0][0]]:
        try:
            register(solver)
        except ValueError as refusal:
            print(f"refused: {refusal}")
        else:
            sys.exit(f"register accepted a {type(solver).__name__} that ignores the limiter")


if __name__ == "__main__":
    main()
