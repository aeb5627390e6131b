"""The keys of a case file that choose its equation."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from ..equations.advection import Advection
from ..equations.burgers import Burgers
from ..equations.euler import Euler
from ..equations.law import Law
from ..equations.shallow_water import ShallowWater
from ..equations.system import System
from ..equations.system_form import check_form
from ..equations.two_gases import TwoGases
from ..equations.varying import Written
from ..errors import InputError, unknown, within
from ..support.options import Options
from ..support.python_files import last_subclass
from ..support.text import listed
from .formula_text import Names, read_formula, with_definitions
from .regions import Formulas
from .state_tables import Number, names_in_time

_OWN_SYSTEM = "FILE.py"
# Each equation's keys.
_KEYS = {
    "euler": ("gamma", "tracers", "gravity"),
    "two-gases": ("gamma", "tracers", "gravity"),
    "burgers": (),
    "advection": ("speed",),
    "shallow-water": ("gravity", "bed", "dry", "manning"),
    _OWN_SYSTEM: ("parameters",),
}
# By a law's class, the equations that can go on from its results.
_EQUATIONS = {
    "Euler": ["euler"],
    "TwoGases": ["euler", "two-gases"],
    "Burgers": ["burgers"],
    "Advection": ["advection"],
    "ShallowWater": ["shallow-water"],
}


class EquationKeys(Options):
    equation: str = Field(max_length=1000, pattern=r"^[^\x00]*$")
    gamma: Number | None = None
    speed: Any = None
    tracers: Any = None
    gravity: Any = None
    bed: Any = None
    dry: Number | None = None
    manning: Any = None
    parameters: dict[str, Number] | None = None
    define: dict[str, Any] = Field(default_factory=dict, max_length=100)


def _equation_named(given: object) -> str:
    word = str(given).strip().lower().replace("_", "-").replace(" ", "-")
    return _OWN_SYSTEM if word.endswith(".py") else word


def inherited_keys(keys: Mapping[str, Any], law: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A file's keys, over those parameters of the law of this name that its equation takes."""
    name = _equation_named(keys.get("equation"))
    if name == _OWN_SYSTEM and law not in _EQUATIONS and isinstance(keys.get("parameters", {}), dict):
        numbers = {key: value for key, value in parameters.items() if isinstance(value, float)}
        return {**keys, "parameters": numbers | keys.get("parameters", {})}
    if name not in _EQUATIONS.get(law, ()):
        return dict(keys)
    filled = {
        key: value for key, value in parameters.items() if key in _KEYS[name] and (key, value) != ("bed", 0)
    }
    return filled | dict(keys) | ({"equation": "two-gases"} if law == "TwoGases" else {})


def read_equation(
    keys: EquationKeys, states: list[dict[str, Any]], dimensions: int, folder: Path
) -> tuple[Law, dict[str, Any], dict[str, float]]:
    """The law, the definitions that its states may use, and the values that they may leave out.

    :param states: the file's tables that give a state
    """
    name = _equation_named(keys.equation)
    if name not in _KEYS:
        raise unknown("equation", keys.equation, list(_KEYS)[:-1], "name a Python file that holds a System")
    for key in dict.fromkeys(key for own in _KEYS.values() for key in own):
        if getattr(keys, key) is not None and key not in _KEYS[name]:
            owners = listed(f'"{owner}"' for owner in _KEYS if key in _KEYS[owner])
            raise InputError(f"{key} belongs to equation = {owners}; remove it")

    if name == "burgers":
        return Burgers(), keys.define, {}
    if name == _OWN_SYSTEM:
        return _own_system(folder / keys.equation.strip(), keys.parameters or {}), keys.define, {}
    if name == "shallow-water":
        return _water(keys, dimensions)
    if name == "advection":
        speed = _vector("speed", 1.0 if keys.speed is None else keys.speed, keys, dimensions, {})
        return Advection(speed if callable(speed) else (speed[0], speed[-1])), keys.define, {}
    one_gas = Euler() if keys.gamma is None else Euler(keys.gamma)
    gravity = keys.gravity
    if gravity is not None:
        gravity = _vector("gravity", gravity, keys, dimensions, one_gas.constants)
    tracers = () if keys.tracers is None else keys.tracers
    if name == "two-gases" or any("gamma" in state for state in states):
        return TwoGases(tracers=tracers, gravity=gravity), keys.define, one_gas.constants
    return Euler(one_gas.gamma, tracers=tracers, gravity=gravity), keys.define, {}


def _vector(
    name: str, given: Any, keys: EquationKeys, dimensions: int, constants: dict[str, float]
) -> tuple[float, ...] | Callable[..., Any]:
    values = given if isinstance(given, list) else [given]
    names = with_definitions(names_in_time(dimensions, constants), keys.define)
    with within(name):
        parts = tuple(read_formula(value, names) for value in values)
    formulas = Formulas(parts, "xy"[:dimensions] + "t")
    one_for_all = name == "speed" and len(parts) == 1 and not formulas.variables
    if len(parts) != dimensions and not one_for_all:
        raise InputError(f"{name} must be one value in 1-D, and a pair in 2-D")
    timed = "t" in formulas.variables
    if not formulas.variables:
        return tuple(part() for part in parts)
    return Written(formulas if timed else Formulas(parts, "xy"[:dimensions]), timed, repr(parts))


def _water(keys: EquationKeys, dimensions: int) -> tuple[Law, dict[str, Any], dict[str, float]]:
    """Its states may use ``bed``, and so may its definitions, unless the bed uses them."""
    with within("gravity"):
        gravity = ShallowWater.gravity if keys.gravity is None else read_formula(keys.gravity)()
    bed = 0.0 if keys.bed is None else keys.bed
    if "bed" in keys.define:
        raise InputError("define bed: that name is taken; give bed before the first table")
    names = names_in_time(dimensions, {"gravity": gravity})
    definitions = {"bed": bed, **keys.define}
    try:
        names = with_definitions(names, definitions)
    except InputError:
        definitions = {**keys.define, "bed": bed}
        names = with_definitions(names, keys.define)
    height = _in_space("bed", bed, names, dimensions)
    names["bed"] = read_formula(bed, names)
    manning = _in_space("manning", keys.manning or 0.0, names, dimensions)
    dry = ShallowWater.dry if keys.dry is None else keys.dry
    return ShallowWater(gravity, height, dry, manning=manning), definitions, {}


def _in_space(key: str, given: Any, names: Names, dimensions: int) -> float | Callable[..., Any]:
    with within(key):
        formula = read_formula(given, names)
    if "t" in formula.variables:
        raise InputError(f"{key} depends on t, but it may depend only on the position; leave t out")
    if not formula.variables:
        return formula()
    return Written(Formulas((formula,), "xy"[:dimensions]), False, repr(formula))


def _own_system(path: Path, parameters: dict[str, float]) -> System:
    own = last_subclass(path, System)
    try:
        system = own(**parameters)
    except Exception as error:
        raise InputError(f"parameters do not fit {own.__name__}: {error}") from None
    check_form(system)
    return system
