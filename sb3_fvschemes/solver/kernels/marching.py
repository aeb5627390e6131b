"""How a step is made of passes, and a compiled loop over the steps that need no second try."""

from typing import NamedTuple

import numpy as np

from ...compiling import Floats1, Floats4, Integers1, formula
from ...equations.kernels.layout import BROKEN, Ghosts
from .method import Method, Pass, Work, run_fill, run_stage


class Integrator(NamedTuple):
    """In Shu and Osher's form, a stage is (1 - share)·start + share·(forward Euler from the stage before).

    :param times: the share of the step at which each stage's result stands
    """

    shares: tuple[float, ...]
    times: tuple[float, ...]


ONE_STEP = "one-step"
INTEGRATORS = {
    "rk2": Integrator((1.0, 0.5), (1.0, 1.0)),
    "rk3": Integrator((1.0, 0.25, 2 / 3), (1.0, 0.5, 1.0)),
    # One sweep an axis; 1-D takes only the last.
    ONE_STEP: Integrator((1.0, 1.0), (0.5, 1.0)),
}
# The slack keeps rounding from leaving a last step of next to nothing, or from failing a step at CFL 1.
SLACK = 1 + 1e-9
_FIRST_STEPS = (0.1, 0.2, 0.4, 0.8)
# The time, the steps, the faces limited and the signal rate. A named tuple would be made by Python code as
# the routine returns, and Numba crashes if Ctrl-C stops that code.
Progress = tuple[float, int, int, float]
# A forced Runge-Kutta step may end at so many times the CFL number that it began with, or at this number.
_SPEED_UP = 1.5
_SURE_CFL = 0.5


@formula
def pass_of(method: Method, share: float, number: int, steps: int, dt: float) -> Pass:
    """Sweeps swap their order from step to step, which makes the splitting second order."""
    if method.one_step:
        axis = (number + steps) % method.dimensions
        return Pass(dt, share, axis, axis, dt * number)
    return Pass(dt, share, 0, method.dimensions - 1, 0.0)


@formula
def step_size(cfl: float, rate: float) -> float:
    return cfl / rate if rate > 0 else np.inf


@formula
def easing(method: Method, steps: int) -> float:
    """The share of the CFL number that the next step takes.

    A jump in a system sends out waves far faster than any cell's, and one long step across it leaves an
    error in the fan that never fades. So one step starts short, and doubles.
    """
    return _FIRST_STEPS[steps] if method.one_step and method.eases and steps < len(_FIRST_STEPS) else 1.0


@formula
def highest_rate(method: Method, rate: float, dt: float) -> float:
    """The signal rate that a step's passes must stay under, if it begins with ``rate``."""
    if method.one_step:
        return min(SLACK / dt, BROKEN)
    return min(max(_SPEED_UP * rate, _SURE_CFL / dt), BROKEN) if method.forced else BROKEN


def march(
    method: Method,
    ghosts: Ghosts,
    work: Work,
    shares: Floats1,
    buffers: Floats4,
    order: Integers1,
    done: Progress,
    inflow_rate: float,
    cfl: float,
    end_time: float,
    last_step: int,
) -> Progress:
    """Step until ``end_time`` or ``last_step``, or up to a step that fails.

    :param order: which of the buffers holds the solution, and which two are free; it is kept up to date
    """
    time, steps, limited, rate = done
    while time < end_time and steps < last_step:
        dt = step_size(cfl * easing(method, steps), max(rate, inflow_rate))
        final = end_time - time <= dt * SLACK
        if final:
            dt = end_time - time
        # Three buffers take turns. Every stage blends in the step's start, and a failed step returns to it,
        # so that one is never written. The other two swap, each stage reading the last one's result:
        #
        #     stage       1        2        3       afterwards
        #     reads     start     out     spare     the last result is the solution, and start is free
        #     writes     out     spare     out
        start = order[0]
        out = order[1]
        spare = order[2]
        q = start
        count = 0
        new_rate = rate
        for number in range(shares.size):
            this = pass_of(method, shares[number], number, steps, dt)
            base = q if method.one_step else start
            new_rate, found = run_stage(
                method.stage,
                method,
                ghosts,
                this,
                buffers[0, :0],  # No cell is demoted to first order.
                buffers[q],
                buffers[base],
                buffers[out],
                work,
            )
            if new_rate >= highest_rate(method, max(rate, inflow_rate), dt):
                return time, steps, limited, rate
            run_fill(method.fill_ghosts, method, ghosts, buffers[out])
            q = out
            out, spare = spare, out
            count += found
        order[0] = q
        order[1] = out
        order[2] = start
        time = end_time if final else time + dt
        steps += 1
        limited += count
        rate = new_rate
    return time, steps, limited, rate
