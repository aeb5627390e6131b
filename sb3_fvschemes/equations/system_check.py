"""Finding the mistakes in a user's system, by setting its formulas against one another."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from .system import System
from .system_form import check_form, explained

_STATES = 50
_STEP = 1e-6
_TOLERANCE = 1e-5


def check_system(system: System, states: Any = None) -> None:
    """Test a :class:`System`, as SB3's ``check_env`` tests an env.

    :param states: primitive states to try, one a row, with two values for a vector. By default each value is
        drawn from 1.1 to 2, and a vector's from -1 to 1
    :raises InputError: naming the first formula that is wrong, and a state that shows it
    """
    if not isinstance(system, System):
        raise InputError(f"{repr(system)[:60]} is no System; give an instance of your subclass")
    check_form(system)
    if states is None:
        draws = np.random.default_rng(0).uniform(size=(_STATES, system.rows))
        states = np.where(system.mirror.min(axis=0) < 0, 2 * draws - 1, 1.1 + 0.9 * draws)
    try:
        given = np.array(states, dtype=float).reshape(-1, system.rows)
    except (TypeError, ValueError):
        raise InputError(f"states must have one row a state, of {', '.join(system.fields(2))}") from None
    for w in given[:, : system.rows - len(system.tracers)]:
        with np.errstate(all="ignore"), explained(system):
            mistake = next(_mistakes(system, w), None)
        if mistake:
            where = ", ".join(f"{name} = {value:.3g}" for name, value in zip(system.fields(2), w))
            raise InputError(f"{type(system).__name__}: {mistake}, at {where}")


def _differs(found: Any, expected: Any, size: Any = 0) -> np.ndarray:
    found = np.array(found, dtype=float)
    expected = np.array(expected, dtype=float)
    return ~(np.abs(found - expected) <= _TOLERANCE * (np.abs(expected) + size))


def _mistakes(system: Any, w: np.ndarray) -> Iterator[str]:
    names = np.array(system.fields(2)[: len(w)])
    for formula in ("conserved", "flux", "speeds"):
        if not np.isfinite(np.array(getattr(system, formula)(w), dtype=float)).all():
            yield f"{formula} is not finite; mend it, or give states at which it has a meaning"
    if (wrong := _differs(system.primitive(system.conserved(w)), w, 1e-6 * np.abs(w).max())).any():
        yield f"primitive does not invert conserved in {names[wrong][0]}"
    flux = np.array(system.flux(w), dtype=float)
    if (wrong := _differs(system.riemann_flux(w, w), flux, 1e-6 * np.abs(flux).max())).any():
        yield f"riemann_flux is not consistent: it is not flux between equal states, for {names[wrong][0]}"
    yield from _mistakes_in_waves(system, w, names)
    mirror = system.mirror[0, : len(w)]
    if (
        system.vectors
        and (wrong := _differs(system.flux(mirror * w), -mirror * flux, 1e-6 * np.abs(flux).max())).any()
    ):
        yield f"flux does not turn with the vectors, in the row of {names[wrong][0]}, so a wall would leak"


def _mistakes_in_waves(system: Any, w: np.ndarray, names: np.ndarray) -> Iterator[str]:
    """Along a wave, δf + B·δw must be its speed times δq."""
    speeds = np.array(system.speeds(w), dtype=float)
    units = np.eye(len(speeds))
    changes = [np.array(system.from_waves(w, unit), dtype=float) for unit in units]
    if len(changes) != len(w) - len(system.fixed):
        yield f"it has {len(changes)} waves for {len(w)} rows; give one wave a row, with two for a vector"
    for k, (unit, change) in enumerate(zip(units, changes)):
        if _differs(system.to_waves(w, change), unit, 1).any():
            yield f"to_waves does not invert from_waves, for wave {k}"
    sizes = np.abs(w) + 1e-3 * np.abs(w).max()
    for k, (speed, change) in enumerate(zip(speeds, changes)):
        step = _STEP * change / np.abs(change / sizes).max()
        d_conserved, d_flux = (np.subtract(f(w + step), f(w - step)) for f in (system.conserved, system.flux))
        d_flux = d_flux + 2 * np.array(system.nonconservative(w, step), dtype=float)
        size = np.abs(speeds).max() * (np.abs(d_conserved) + _STEP * np.abs(system.conserved(sizes)))
        if not (wrong := _differs(d_flux, speed * d_conserved, size)).any():
            continue
        true_speed = d_flux @ d_conserved / (d_conserved @ d_conserved)
        if _differs(d_flux, true_speed * d_conserved, size).any():
            yield f"flux is not consistent with wave {k}, in {names[wrong][0]}; mend flux or from_waves"
        yield f"speeds gives {speed:.4g} for wave {k}, but flux moves it at {true_speed:.4g}"
