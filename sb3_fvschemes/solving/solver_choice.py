"""Choosing the solver's settings for some schemes, and warning of those that are known to fail."""

import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..cases.case import Case
from ..equations.shallow_water import ShallowWater
from ..errors import InputError
from ..schemes.scheme import STEEPENED_LIMIT, Scheme
from ..solver.kernels.marching import SLACK
from ..solver.settings import SolverSettings
from ..support.text import listed

# What runs when no scheme is named.
DEFAULT_SCHEME = "mp5"
# No scheme stays free of oscillation above this CFL number, and one step is not even stable.
COURANT_LIMIT = 1.0
# RK2 amplifies long waves at any CFL number. Above this one a fifth-order scheme's damping falls far short.
FIFTH_ORDER_RK2_LIMIT = 0.2
_NEUTRAL_GAIN = 1e-9


class CFLWarning(UserWarning):
    """A scheme is run above the CFL number up to which it was checked."""


class SettingsWarning(UserWarning):
    """A scheme is run under solver settings that are known to spoil its results."""


def choose_settings(schemes: Sequence[Scheme], given: Mapping[str, Any]) -> tuple[SolverSettings, list[str]]:
    """One set of settings for all ``schemes``, and sentences that say where it came from.

    What the user gave comes first, then each scheme's own in turn, then the defaults.
    """
    values = dict(given)
    notes = []
    unable = [scheme.name for scheme in schemes if not scheme.has_one_step]
    for scheme in schemes:
        own_settings(scheme)  # A bad stored value is refused under the scheme's name.
        own = {name: value for name, value in scheme.solver.items() if name not in values}
        if unable and own.get("integrator") == "one-step":
            del own["integrator"]
            values["integrator"] = "rk3"
            notes.append(f"All run with RK3, since there is no one-step form of {listed(unable)}.")
        elif own.get("integrator") == "one-step" and not _splits_into_waves(values):
            del own["integrator"]
            values["integrator"] = "rk3"
            notes.append(f"All run with RK3, since one step cannot take {values['variables']} variables.")
        if own:
            values |= own
            notes.append(f"Taken from {scheme.name}'s own settings: {listed(own)}.")
    settings = SolverSettings.parse(values)
    if unable and settings.integrator == "one-step":
        raise InputError(f"there is no one-step form of {listed(unable)}; use --integrator rk3")
    return settings, notes


def _splits_into_waves(values: Mapping[str, Any]) -> bool:
    return str(values.get("variables", "characteristic")).strip().lower() == "characteristic"


@lru_cache(maxsize=64)
def own_settings(scheme: Scheme) -> SolverSettings:
    """What a scheme runs under when the user sets nothing."""
    return SolverSettings.parse(scheme.solver, f"the solver settings stored in {scheme.name}")


def ready(case: Case, settings: SolverSettings) -> Case:
    """The case at the CFL number that it runs at under these settings."""
    chosen = case.for_integrator(settings.integrator)
    if settings.integrator == "one-step" and chosen.cfl > COURANT_LIMIT:
        raise InputError(f"cfl is {chosen.cfl:g}, and one step is stable up to {COURANT_LIMIT:g}; lower it")
    return chosen


def warn_of_settings(schemes: Sequence[Scheme], cases: Sequence[Case], settings: SolverSettings) -> None:
    """Warn of each known failure, with its remedy."""
    coupled = not all(case.law.is_scalar for case in cases)
    steepened = [scheme.name for scheme in schemes if scheme.steepens]
    messages = []
    if steepened and settings.integrator == "rk2":
        messages.append(
            f"RK2 amplifies short waves under {listed(steepened)}; use --integrator rk3 or one-step"
        )
    if coupled and steepened and settings.variables != "characteristic":
        messages.append(
            f"on {settings.variables} variables a gas oscillates under {listed(steepened)}; "
            "use --variables characteristic"
        )
    if coupled and settings.variables == "conserved":
        drifting = [
            scheme.name for scheme in schemes if scheme.name not in steepened and not _is_linear(scheme)
        ]
        if drifting:
            messages.append(
                f"on conserved variables, pressure and velocity can drift at a contact under "
                f"{listed(drifting)}; use --variables primitive or characteristic"
            )
    lakes = any(isinstance(case.law, ShallowWater) and case.grid.dimensions == 2 for case in cases)
    if lakes and (stirring := [scheme.name for scheme in schemes if _amplifies_long_waves(scheme)]):
        messages.append(
            f"{listed(stirring)} adds energy to long waves, so still water in 2-D can start to move; "
            "choose another scheme, such as mc or mp5"
        )
    for message in messages:
        warnings.warn(message, SettingsWarning, stacklevel=3)


@lru_cache(maxsize=64)
def _is_linear(scheme: Scheme) -> bool:
    first, second = np.random.default_rng(0).normal(size=(2, scheme.footprint, 32))
    return np.allclose(np.add(scheme.faces(*first), scheme.faces(*second)), scheme.faces(*(first + second)))


@lru_cache(maxsize=64)
def _amplifies_long_waves(scheme: Scheme) -> bool:
    """Whether upwinding its faces raises the energy of a sine of 32 cells, as superbee's do."""
    wave = np.sin(2 * np.pi * (np.arange(32) + 0.3) / 32)
    reach = scheme.footprint // 2
    faces = scheme.faces(*(np.roll(wave, -shift) for shift in range(-reach, reach + 1)))[1]
    return bool(wave @ (np.roll(faces, 1) - faces) > _NEUTRAL_GAIN)


def highest_safe_cfl(scheme: Scheme, integrator: str) -> float:
    """The CFL number up to which a scheme runs without a warning."""
    if integrator == "one-step":  # ``safe_cfl`` is measured with Runge-Kutta, and says nothing of this.
        return COURANT_LIMIT
    limits = [COURANT_LIMIT if scheme.safe_cfl is None else scheme.safe_cfl]
    if scheme.steepens:
        limits.append(STEEPENED_LIMIT)
    elif scheme.width >= 5 and integrator == "rk2":
        limits.append(FIFTH_ORDER_RK2_LIMIT)
    return min(limits)


def is_above_safe_cfl(scheme: Scheme, settings: SolverSettings, cfl: float) -> bool:
    return settings.integrator != "one-step" and cfl > highest_safe_cfl(scheme, settings.integrator) * SLACK


def warn_above_safe_cfl(scheme: Scheme, settings: SolverSettings, cfl: float, fixed: str = "") -> bool:
    """Warn if there is cause, and say whether there was.

    :param fixed: for a fixed step, when it reached this CFL number
    """
    if not is_above_safe_cfl(scheme, settings, cfl):
        return False
    if scheme.safe_cfl == 0:
        message = f"{scheme.name} overshoots at jumps even at the lowest CFL number checked"
    elif fixed:
        message = f"{_limit(scheme, settings)}, and the fixed step gives {cfl:.3g} {fixed}; shorten it"
    else:
        remedy = f"lower the CFL number{_other_way(scheme, cfl)}"
        message = f"{_limit(scheme, settings)}, and this run uses {cfl:g}; {remedy}"
    warnings.warn(message, CFLWarning, stacklevel=3)
    return True


def _limit(scheme: Scheme, settings: SolverSettings) -> str:
    limit = highest_safe_cfl(scheme, settings.integrator)
    if limit == scheme.safe_cfl:
        return f"{scheme.name} was checked not to overshoot up to CFL {limit:g}"
    if limit == COURANT_LIMIT:
        return f"every scheme overshoots above CFL {limit:g}"
    return f"with {settings.integrator.upper()}, waves can grow under {scheme.name} above CFL {limit:g}"


def _other_way(scheme: Scheme, cfl: float) -> str:
    """How to keep this CFL number, where that can work."""
    if scheme.actions is not None and cfl <= 0.5:  # Above that a limiter has no room left to learn in.
        return f", or train a scheme for it with 'fvschemes train --cfl {cfl:g}'"
    if scheme.actions is None and scheme.has_one_step and cfl <= COURANT_LIMIT:
        return ", or use --integrator one-step"
    return ""
