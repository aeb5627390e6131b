"""Case files: a problem in TOML, with regions or a file of cell values for its initial state."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ..cases.case import DEFAULT_CFL, Case
from ..cases.profiles import lattice
from ..equations.euler import Euler
from ..equations.plan import Mesh
from ..equations.two_gases import TwoGases
from ..errors import InputError, unknown, within
from ..solver.grid import Grid
from ..solver.memory import check_memory
from ..solver.sides import SIDES, resolve_sides
from ..support.files import PathLike, check_version, read_toml
from ..support.limits import MAX_FORMULA_TEXT, MAX_REGIONS
from .cell_data import cell_data
from .equation_keys import EquationKeys, read_equation
from .exact_checks import check_exact
from .going_on import GoingOn
from .initial_file import read_state
from .regions import paint
from .state_tables import Number, StateTables, worked_out

# Version 1 had no formulas, 2 only scalar laws and one plain gas, and 3 no friction or cap on the step.
VERSION = 4
_TRIED_CELLS = 64
_TRIED_TIMES = 65


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class _CaseFile(EquationKeys):
    version: int = VERSION
    name: str | None = Field(None, min_length=1, max_length=200)
    domain: Annotated[list[Any], BeforeValidator(worked_out)]
    cells: Annotated[list[int], BeforeValidator(_listed)]
    end_time: Number = Field(gt=0)
    start_time: Any = None
    cfl: Number | None = None
    max_time_step: Number | None = Field(None, gt=0)
    boundary: Any = "outflow"
    region: Annotated[list[dict[str, Any]], BeforeValidator(_listed)] = Field([], max_length=MAX_REGIONS)
    initial: str | None = Field(None, pattern=r"^[^\x00]{1,1000}$")
    exact: dict[str, Any] | None = None


def read_case(path: PathLike) -> Case:
    return case_from(read_toml(path, _CaseFile.model_fields), path)


def case_from(data: dict[str, Any], path: PathLike) -> Case:
    """The case that these tables state, as if the file ``path`` held them."""
    check_version(data.get("version", VERSION), VERSION, path)
    with within(path):
        if _characters(data) > MAX_FORMULA_TEXT:
            raise InputError(
                f"its formulas pass the limit of {MAX_FORMULA_TEXT:,} characters in all; shorten them"
            )
        spec = _CaseFile.parse(data)
        if (spec.initial is None) == (not spec.region and spec.exact is None):
            raise InputError(
                'give the initial state once: by [[region]] or [exact] tables, or initial = "file.csv"'
            )
        if spec.initial is None:
            if spec.start_time is not None:
                raise InputError(
                    'start_time needs initial = "result.npz", since regions give the state at t = 0'
                )
            return _build(spec, Path(path), None)
        going_on = GoingOn(Path(path).parent / spec.initial, spec.start_time)
        return _build(_CaseFile.parse(going_on.completed(data)), Path(path), going_on)


def _characters(value: Any) -> int:
    if isinstance(value, list | dict):
        return sum(map(_characters, value.values() if isinstance(value, dict) else value))
    return len(value) if isinstance(value, str) else 0


def _build(spec: _CaseFile, path: Path, going_on: GoingOn | None) -> Case:
    grid = Grid.of(spec.domain, spec.cells[0] if len(spec.cells) == 1 else spec.cells)
    sides = spec.boundary.values() if isinstance(spec.boundary, dict) else ()
    states = [table for table in (*spec.region, spec.exact, *sides) if isinstance(table, dict)]
    law, definitions, defaults = read_equation(spec, states, grid.dimensions, path.parent)
    check_memory(law, grid)
    if going_on:
        law, values, cells = read_state(going_on.path, law, grid, spec.gamma)
        if isinstance(law, TwoGases):
            defaults = defaults or {"gamma": spec.gamma or Euler.gamma}
        if "bed" in law.fixed and spec.bed is None:
            if np.any(cells.values.get("bed", 0)):
                definitions.pop("bed", None)  # It is no 0.
            elif "bed" not in cells.values and cells.spare:
                warnings.warn(
                    f"{going_on.path} has no column named bed, so the bed is flat; if it is one of "
                    f"{', '.join(cells.spare)[:200]}, rename that",
                    stacklevel=1,
                )
    tables = StateTables(law, grid, definitions, defaults)
    boundary = _boundary(spec.boundary, tables, spec.end_time)
    exact = None
    if spec.exact is not None:
        with within("exact"):
            exact = tables.exact(spec.exact)
            for t in (0.0, spec.end_time):
                exact.check(law, [*lattice(grid.domain), np.array(t)])
    if going_on:
        periodic = tuple(side == "periodic" for side in resolve_sides(boundary, law, grid.dimensions)[::2])
        profile = cell_data(values, law, grid, periodic)
    else:
        profile = paint(tables.regions(spec.region) or [tables.start_of(spec.exact or {})], law, grid)
    cfl = DEFAULT_CFL if spec.cfl is None else spec.cfl
    case = Case(
        spec.name or path.stem,
        law,
        profile,
        spec.end_time,
        grid.domain,
        grid.cells,
        cfl,
        boundary,
        exact,
        max_time_step=spec.max_time_step,
        files=_files_named(spec, path),
    )
    if going_on:
        case = going_on.continued(case, cells)
    # Making the medium refuses a bad field.
    medium = law.medium(Mesh(Grid.of(grid.domain, _TRIED_CELLS).edges, spec.end_time))
    if medium.moves:
        medium.sample(np.linspace(case.start_time, case.end_time, _TRIED_TIMES).tolist())
    if exact is not None:
        check_exact(case, path)
    return case


def _files_named(spec: _CaseFile, path: Path) -> tuple[Path, ...]:
    own = spec.equation.strip() if spec.equation.strip().lower().endswith(".py") else None
    named = ((path.parent / name).absolute() for name in (path.name, spec.initial, own) if name)
    return tuple(filter(Path.is_file, named))


def _boundary(given: Any, tables: StateTables, end_time: float) -> str | dict[str, Any]:
    if isinstance(given, str):
        return given
    if not isinstance(given, dict):
        raise InputError('boundary must be a word such as "outflow", or a table that sets each side')
    sides = {}
    names = SIDES[: 2 * tables.grid.dimensions]
    for name, side in given.items():
        if name not in names:
            raise unknown("boundary side", name, names)
        with within(f"boundary {name}"):
            sides[name] = tables.side(side, names.index(name), end_time)
    return sides
