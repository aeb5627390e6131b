"""Solves jobs with another code. It runs under that code's own Python, and imports nothing of ours.

Each line of input is a job in JSON, and each line of output its answer. Only the time loop is timed.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

# Solves from the start to a time, and gives the primitive variables, the steps and their seconds.
Run = Callable[[float], tuple[np.ndarray, int, float]]
_BRIEF_SECONDS = 0.05


def pyclaw_run(job: dict[str, Any], start: np.ndarray) -> Run:
    """The classic solver, with Roe's flux, Fortran kernels and split sweeps, at its own CFL number of 0.9."""
    from clawpack import pyclaw, riemann

    gamma = job["gamma"]
    rules = {"wall": pyclaw.BC.wall, "periodic": pyclaw.BC.periodic, "open": pyclaw.BC.extrap}

    def run(end_time: float) -> tuple[np.ndarray, int, float]:
        if start.ndim == 3:
            solver = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
            solver.dimensional_split = True
        else:
            solver = pyclaw.ClawSolver1D(riemann.euler_with_efix_1D)
        solver.limiters = getattr(pyclaw.limiters.tvd, job["method"])
        solver.bc_lower, solver.bc_upper = ([rules[side] for side in job["sides"][k::2]] for k in (0, 1))
        solver.max_steps = job["most_steps"]
        axes = zip(job["domain"], start.shape[1:], "xy")
        domain = pyclaw.Domain([pyclaw.Dimension(*ends, cells, name=name) for ends, cells, name in axes])
        state = pyclaw.State(domain, len(start))
        state.problem_data.update(gamma=gamma, gamma1=gamma - 1, efix=True)
        density, *velocity, pressure = start
        energy = pressure / (gamma - 1) + density * sum(np.square(velocity)) / 2
        state.q[...] = [density, *(density * part for part in velocity), energy]
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        solver.dt = solver.dt_initial = job["first_step"]
        started = time.process_time()
        steps = solver.evolve_to_time(solution, end_time)["numsteps"]
        seconds = time.process_time() - started
        density, *momentum, energy = solution.q
        pressure = (gamma - 1) * (energy - sum(np.square(momentum)) / (2 * density))
        return np.array([density, *(part / density for part in momentum), pressure]), steps, seconds

    return run


def jax_fluids_run(job: dict[str, Any], start: np.ndarray) -> Run:
    """HLLC, characteristic variables and RK3, as its examples have, with faces that are kept positive.

    Its limiter of fluxes smears a 2-D flow at CFL 0.9, so there it is on only in a job that ``is_guarded``.
    """
    from jaxfluids import InitializationManager, InputManager, SimulationManager
    from jaxfluids.data_types.ml_buffers import CallablesSetup, ParametersSetup

    dimensions = start.ndim - 1
    is_guarded = dimensions == 1 or job["is_guarded"]
    cells = [*start.shape[1:], 1, 1][:3]
    domain = [*job["domain"], [0.0, 1.0], [0.0, 1.0]]
    rules = {"wall": "SYMMETRY", "periodic": "PERIODIC", "open": "ZEROGRADIENT"}
    kinds = [*map(rules.get, job["sides"]), *["INACTIVE"] * 4]
    sides = zip(("west", "east", "south", "north", "bottom", "top"), kinds)
    gas = {"model": "IdealGas", "specific_heat_ratio": job["gamma"], "specific_gas_constant": 1.0}
    case = {
        "general": {"case_name": "race", "end_time": job["end_time"], "save_path": ".", "save_dt": 1e9},
        "domain": {axis: {"cells": n, "range": ends} for axis, n, ends in zip("xyz", cells, domain)},
        "boundary_conditions": {side: {"type": kind} for side, kind in sides},
        "initial_condition": dict.fromkeys(("rho", "u", "v", "w", "p"), 1.0),
        "material_properties": {"equation_of_state": gas},
    }
    faces = {"reconstruction_stencil": job["method"], "reconstruction_variable": "CHAR-PRIMITIVE"}
    flux = {"riemann_solver": "HLLC", "signal_speed": "EINFELDT"}
    numerics = {
        "conservatives": {
            "halo_cells": 4,
            # In 2-D its CFL number is the sum of both axes'.
            "time_integration": {"integrator": "RK3", "CFL": 0.5 if is_guarded else 0.9},
            "convective_fluxes": {"convective_solver": "GODUNOV", "godunov": faces | flux},
            "positivity": {"is_interpolation_limiter": True}
            | ({"flux_limiter": "SIMPLE"} if is_guarded else {}),
        },
        "active_physics": {"is_convective_flux": True},
        "precision": {"is_double_precision_compute": True, "is_double_precision_output": True},
        "output": {"is_active": False, "logging": {"level": "NONE"}},
    }
    inputs = InputManager(case, numerics)
    first = InitializationManager(inputs).initialization(user_prime_init=start.reshape(-1, *cells))
    simulation = SimulationManager(inputs)
    flow = simulation.compute_control_flow_params(first.time_control_variables, first.step_information)

    def run(end_time: float) -> tuple[np.ndarray, int, float]:
        buffers, now, steps = first, 0.0, 0
        started = time.process_time()
        while now < end_time and steps < job["most_steps"]:
            clock = buffers.time_control_variables
            step = min(float(clock.physical_timestep_size), end_time - now)
            buffers = buffers._replace(
                time_control_variables=clock._replace(physical_timestep_size=np.float64(step))
            )
            buffers = simulation.do_integration_step(buffers, flow, ParametersSetup(), CallablesSetup())[0]
            now, steps = now + step, steps + 1
        state = np.asarray(buffers.simulation_buffers.material_fields.primitives)
        seconds = time.process_time() - started
        inside = state[(slice(None), *simulation.domain_information.domain_slices_conservatives)]
        return inside[[0, *range(1, 1 + dimensions), 4]].reshape(start.shape), steps, seconds

    return run


def answer(job: dict[str, Any]) -> dict[str, Any]:
    run = {"PyClaw": pyclaw_run, "JAX-Fluids": jax_fluids_run}[job["host"]](job, np.array(job["start"]))
    run(3 * job["first_step"])  # Any compiling is done here.
    times: list[float] = []
    while len(times) < 3 and sum(times) < _BRIEF_SECONDS:
        state, steps, seconds = run(job["end_time"])
        times.append(seconds)
    return {"state": state.tolist(), "steps": steps, "seconds": min(times)}


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # What the code itself prints must not mix with the answers.
        for line in sys.stdin:
            print(json.dumps(answer(json.loads(line))), file=answers, flush=True)
