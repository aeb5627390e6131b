"""The measures by which turbulence and mixing are judged: the energy spectrum, and an interface's growth."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.profiles import Profile
from ..equations.euler import Euler
from ..equations.two_gases import TwoGases
from ..errors import BlowUpError
from ..results.result_files import Fields
from ..schemes.scheme import Scheme
from ..solver.grid import Grid
from ..solver.settings import SolverSettings
from ..solver.sides import SIDES, Prescribed, Side
from ..solving.marching import StallError, march
from .measures import velocity
from .references import fine_history

SPECTRUM = "energy spectrum"
_INTERVALS = 16
# An interface parts gases that differ by this much in the logarithm of density, and takes few of the cells.
_LEAST_CONTRAST = 0.1
_MOST_MIXED = 0.15


def energy_spectrum(grid: Grid, fields: Fields) -> np.ndarray:
    """The mean kinetic energy in each shell of wavenumbers, from 0 waves along the box's longest side."""
    weight = np.sqrt(np.maximum(next(iter(fields.values())), 0))
    energy = sum(np.abs(np.fft.fftn(weight * part, norm="forward")) ** 2 for part in velocity(fields)) / 2
    longest = max(high - low for low, high in grid.domain)
    waves = np.ix_(*(longest * np.fft.fftfreq(n, width) for n, width in zip(grid.cells, grid.spacing)))
    shells = np.rint(np.sqrt(sum(k**2 for k in waves))).astype(int)
    # Beyond the coarser axis's limit, a shell is no longer whole.
    return np.bincount(np.ravel(shells), np.ravel(energy))[: round(longest / max(grid.spacing)) // 2 + 1]


def mixing(grid: Grid, density: np.ndarray, fraction: np.ndarray, axis: int) -> tuple[float, float]:
    """The width ∫ Ȳ(1 - Ȳ) dx along an axis, with Ȳ a mean across it; and the mixed mass ∫ 4ρY(1 - Y) dA."""
    fraction = np.clip(fraction, 0, 1)
    mean = fraction.mean(axis=1 - axis)
    mass = 4 * (density * fraction * (1 - fraction)).sum() * np.prod(grid.spacing)
    return float((mean * (1 - mean)).sum() * grid.spacing[axis]), float(mass)


def _start(case: Case) -> Fields:
    return dict(zip(case.law.fields(2), case.law.to_primitive(case.initial_state(), 2)))


def _heaviness(case: Case, state: Any) -> Any:
    """The logarithm of density at one pressure, which sound and weak shocks leave alone; or else γ."""
    if isinstance(case.law, TwoGases):
        return state[4]
    return np.log(state[0]) - np.log(state[3]) / case.law.constants["gamma"]


def _threshold(case: Case) -> float | None:
    """The heaviness at which a gas starts with an interface: a thin front with no jump in pressure."""
    state = list(_start(case).values())
    level, pressure = _heaviness(case, state), np.log(state[3])
    if isinstance(case.law, TwoGases):
        return (level.min() + level.max()) / 2 if np.ptp(level) > 1e-9 else None
    pairs, pressures = (
        np.hstack([[rows[:-1].ravel(), rows[1:].ravel()] for rows in (field, field.T)])
        for field in (level, pressure)
    )
    jumps = np.ptp(pairs, axis=0)
    is_contact = np.ptp(pressures, axis=0) < 0.1 * jumps
    if not is_contact.any():
        return None
    front = pairs[:, is_contact & (jumps > 0.1 * jumps[is_contact].max())]
    middle, contrast = (front.min() + front.max()) / 2, np.ptp(front)
    is_crossed = (pairs[0] > middle) != (pairs[1] > middle)
    is_thin = np.mean(np.abs(level - middle) < contrast / 4) < _MOST_MIXED
    is_clean = is_contact[is_crossed].sum() > 0.9 * is_crossed.sum()
    return middle if contrast > _LEAST_CONTRAST and is_thin and is_clean else None


def marked(case: Case) -> Case | None:
    """A 2-D case whose first tracer marks one side of an interface. A gas with none gets a dye, if it can."""
    law: Any = case.law
    if case.grid.dimensions == 1 or not case.duration:
        return None
    if law.tracers:
        return case if np.ptp(_start(case)[law.tracers[0]]) else None
    is_gas = isinstance(law, Euler | TwoGases) and not (case.source or case.earlier)
    if not is_gas or (threshold := _threshold(case)) is None:
        return None

    def with_dye(state: Any) -> tuple[Any, ...]:
        return *state, 1.0 * (_heaviness(case, state) > threshold)

    def dyed(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *position: with_dye(Profile(function)(*position))

    def dyed_side(side: Side) -> Side:
        if isinstance(side, Prescribed):
            return Prescribed(dyed(side.state), side.where, side.elsewhere, side.steady)
        return side if isinstance(side, str) else with_dye(side)

    own = case.profile
    return case.updated(
        law=replace(law, tracers=["dye"]),
        initial=Profile(dyed(own.function), own.breaks, own.refinements, own.centred, rule=own.rule),
        boundary=dict(zip(SIDES, map(dyed_side, case.sides))),
    )


def spectra(case: Case, reference: Fields, solutions: Mapping[str, Fields]) -> dict[str, Any]:
    """The curves of a periodic flow at its end. A user's reference may lack the velocity."""
    if not all(case.periodic) or not any(map(np.ptp, velocity(next(iter(solutions.values()), {})))):
        return {}
    curves = {name: energy_spectrum(case.grid, fields)[1:].tolist() for name, fields in solutions.items()}
    is_whole = len(velocity(reference)) == case.grid.dimensions
    expected = energy_spectrum(case.grid, reference)[1:].tolist() if is_whole else None
    waves = list(range(1, len(next(iter(curves.values()))) + 1))
    return {SPECTRUM: {"against": "wavenumber", "x": waves, "reference": expected, "schemes": curves}}


def mixing_histories(
    case: Case, schemes: Mapping[str, Scheme], settings: SolverSettings, with_reference: bool
) -> dict[str, Any]:
    """The curves of an interface, from runs of their own, which stop at each time."""
    if not (dyed := marked(case)):
        return {}
    times = tuple(np.linspace(case.start_time, case.end_time, _INTERVALS + 1).tolist())
    names, tracer = dyed.law.fields(2), dyed.law.tracers[0]
    start = _start(dyed)[tracer]
    axis = int(start.mean(axis=0).var() > start.mean(axis=1).var())

    def history(states: Any) -> list[list[float]]:
        return np.transpose(
            [mixing(case.grid, each[names[0]], each[tracer], axis) for each in states]
        ).tolist()

    found = {}
    for name, scheme in schemes.items():
        with suppress(BlowUpError, StallError):
            found[name] = history(result.fields for result in march(dyed, scheme, settings, times))
    expected: list[Any] = [None, None]
    if with_reference:
        states = fine_history(dyed, times, settings.threads)
        expected = history(dict(zip(names, dyed.law.to_primitive(state, 2))) for state in states)
    return {
        title: {
            "against": "time",
            "x": list(times),
            "reference": expected[k],
            "schemes": {name: both[k] for name, both in found.items()},
        }
        for k, title in enumerate(["mixing width", "mixed mass"])
    }
