"""How a step is made of passes, and a compiled loop over the steps that need no second try."""

from typing import NamedTuple

import numpy as np

from ...compiling import Floats2, Floats3, Floats4, Integers1, Integers2, formula
from ...equations.kernels.layout import BROKEN, Ghosts
from .driving import END, MIDDLE, NO_CHANGE, Drive, run_move_sides, run_sweep_sides
from .method import Method, Pass, Work, run_fill, run_stage
from .sharing import Sharing, run_share_pass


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
# The time, the steps, the faces limited, and the signal rates of the cells and from outside. A named tuple
# would be made by Python code as the routine returns, and Numba crashes if Ctrl-C stops that code.
Progress = tuple[float, int, int, float, float]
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


@formula
def longest_step(needs: Floats3, time: float, cfl: float, longest: float) -> float:
    """The longest step, up to ``longest``, that is short enough for every gap of a forecast that it enters.

    :param needs: for each signal: the gaps' ends, the steps that a unit of time needs in each, and its rate
    """
    for need in needs:
        ends, paces, rates = need[0], need[1], need[2]
        gap, beyond = 0, len(ends) - 1
        while gap < beyond:
            middle = (gap + beyond) // 2
            gap, beyond = (middle + 1, beyond) if ends[middle] <= time else (gap, middle)
        reached = 0.0
        while reached < longest:
            longest = max(reached, min(longest, step_size(1.0, max(paces[gap], rates[gap] / cfl))))
            reached = ends[gap] - time
            gap += 1
    return longest


def march(
    method: Method,
    ghosts: Ghosts,
    drive: Drive,
    tiles: Integers2,
    stages: Floats2,
    needs: Floats3,
    buffers: Floats4,
    sharing: Sharing,
    work: Work,
    order: Integers1,
    done: Progress,
    limits: tuple[float, float, float, float],
    last_step: int,
) -> tuple[Progress, bool]:
    """Step until the end time or ``last_step``, or up to a step that fails.

    It also stops where Python must give the sides at the drive's new times, and says if that is why.

    :param stages: the integrator's shares and times
    :param order: which of the buffers holds the solution, and which two are free; it is kept up to date
    :param limits: the CFL number, the longest step, the end time, and the medium's signal rate
    """
    time, steps, limited, rate, outside = done
    cfl, longest, end_time, medium_rate = limits
    passes = 0
    while time < end_time and steps < last_step:
        done = time, steps, limited, rate, outside
        dt = min(step_size(cfl * easing(method, steps), max(rate, outside)), longest)
        dt = longest_step(needs, time, cfl, dt)
        final = end_time - time <= dt * SLACK
        if final:
            dt = end_time - time
        highest = highest_rate(method, max(rate, outside), dt)
        is_known = drive.times[MIDDLE] == time + 0.5 * dt and drive.times[END] == time + dt
        drive.times[MIDDLE], drive.times[END] = time + 0.5 * dt, time + dt
        if drive.asks and not is_known:
            return done, True
        if drive.move_sides and method.one_step:
            at_middle = run_move_sides(drive.move_sides, method, ghosts, drive, work.law, (NO_CHANGE, MIDDLE))
            if at_middle >= highest:
                return done, False
            run_fill(method.fill_ghosts, method, ghosts, buffers[order[0]])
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
        for number in range(stages.shape[1]):
            this = pass_of(method, stages[0, number], number, steps, dt)
            states = buffers[q], buffers[q if method.one_step else start], buffers[out]
            if sharing.share_pass:
                rate, count = run_share_pass(
                    sharing.share_pass, sharing, passes, method, ghosts, this, states, work, tiles
                )
            else:  # No cell is demoted to first order.
                rate, count = run_stage(
                    method.stage, method, ghosts, this, buffers[0, :0], states, work, tiles, method.side_halo
                )
            if drive.move_sides:
                when = END if stages[1, number] == 1 else MIDDLE
                outside = run_move_sides(drive.move_sides, method, ghosts, drive, work.law, (when, when))
                outside = max(outside, medium_rate)
            if rate >= highest or outside >= (highest if number + 1 == stages.shape[1] else BROKEN):
                return done, False
            if not sharing.share_pass:
                run_fill(method.fill_ghosts, method, ghosts, buffers[out])
            if drive.sweep_sides and number == 0:
                states = buffers[q], buffers[out], buffers[spare]
                run_sweep_sides(drive.sweep_sides, method, ghosts, drive, this, states, work)
            q = out
            out, spare = spare, out
            limited += count
            passes += 1
        order[0] = q
        order[1] = out
        order[2] = start
        time = end_time if final else time + dt
        steps += 1
    return (time, steps, limited, rate, outside), False
