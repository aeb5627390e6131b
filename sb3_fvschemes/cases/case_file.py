"""Case files: a problem in TOML, with regions or a file of cell values for its initial state."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ..errors import InputError
from ..files import PathLike, check_version, read_toml
from ..limits import MAX_REGIONS
from ..options import Options
from ..solver.grid import Grid
from ..solver.laws import Advection, Burgers, Euler, Law
from ..solver.memory import check_memory
from .case import DEFAULT_CFL, Case
from .initial_file import read_initial
from .profiles import Profile, blocks

VERSION = 1

_Numbers = Annotated[
    list[float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class _State(Options):
    u: float | None = None
    density: float | None = None
    velocity: _Numbers | None = None
    pressure: float | None = None

    def values(self, law: Law, dimensions: int) -> list[float]:
        keys = ("density", "velocity", "pressure") if isinstance(law, Euler) else ("u",)
        for key in _State.model_fields:
            if (getattr(self, key) is None) == (key in keys):
                fault = "is missing" if key in keys else "does not belong to this equation"
                raise InputError(f"{key} {fault}; give {', '.join(keys)}")
        if self.velocity is not None and len(self.velocity) != dimensions:
            raise InputError(
                f"velocity must be {'a pair [u, v] in 2-D' if dimensions == 2 else 'one number in 1-D'}"
            )
        state = np.hstack([getattr(self, key) for key in keys])
        if fault_found := law.find_fault(state):
            raise InputError(fault_found[0])
        return state.tolist()


class _Region(_State):
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None


class _Inflow(_State):
    type: Literal["inflow"] = "inflow"


class _CaseFile(Options):
    version: int = VERSION
    name: str | None = Field(None, min_length=1, max_length=200)
    equation: Literal["euler", "burgers", "advection"]
    gamma: float | None = None
    speed: _Numbers | None = None
    domain: list[Any]
    cells: int | list[int]
    end_time: float = Field(gt=0)
    cfl: float | None = None
    boundary: Any = "outflow"
    region: list[dict[str, Any]] = Field(default_factory=list, max_length=MAX_REGIONS)
    initial: str | None = Field(None, pattern=r"^[^\x00]{1,1000}$")


def read_case(path: PathLike) -> Case:
    data = read_toml(path, _CaseFile.model_fields)
    check_version(data.get("version", VERSION), VERSION, path)
    try:
        return _build(_CaseFile.parse(data), Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _build(spec: _CaseFile, path: Path) -> Case:
    grid = Grid.of(spec.domain, spec.cells)
    law = _law(spec, grid.dimensions)
    check_memory(law, grid)
    if (spec.initial is None) == (not spec.region):
        raise InputError('give either [[region]] tables or initial = "file.csv", and not both')
    if spec.initial is None:
        profile = _paint(spec.region, law, grid)
    else:
        profile = blocks(grid.edges, read_initial(path.parent / spec.initial, law, grid))
    boundary = _boundary(spec.boundary, law, grid.dimensions)
    cfl = DEFAULT_CFL if spec.cfl is None else spec.cfl
    return Case(spec.name or path.stem, law, profile, spec.end_time, grid.domain, grid.cells, cfl, boundary)


def _law(spec: _CaseFile, dimensions: int) -> Law:
    for key, owner in [("gamma", "euler"), ("speed", "advection")]:
        if getattr(spec, key) is not None and spec.equation != owner:
            raise InputError(f'{key} belongs to equation = "{owner}"; remove it')
    if spec.equation == "euler":
        return Euler() if spec.gamma is None else Euler(spec.gamma)
    if spec.equation == "burgers":
        return Burgers()
    if spec.speed is None:
        return Advection()
    if len(spec.speed) not in (1, dimensions):
        raise InputError("speed must be one number, or a pair in 2-D")
    return Advection((spec.speed[0], spec.speed[-1]))


def _boundary(given: Any, law: Law, dimensions: int) -> str | dict[str, Any]:
    if isinstance(given, str):
        return given
    if not isinstance(given, dict):
        raise InputError('boundary must be "outflow", "periodic", "wall", or a table that sets each side')
    sides = {}
    for name, side in given.items():
        try:
            sides[name] = side if isinstance(side, str) else _Inflow.parse(side).values(law, dimensions)
        except InputError as error:
            raise InputError(f"boundary {name}: {error}") from None
    return sides


def _paint(tables: list[dict[str, Any]], law: Law, grid: Grid) -> Profile:
    """Cut the domain at every region's edges, and paint each region's blocks in turn."""
    boxes, states = [], []
    for number, table in enumerate(tables, start=1):
        try:
            region = _Region.parse(table)
            boxes.append(_box(region, grid))
            states.append(region.values(law, grid.dimensions))
        except InputError as error:
            raise InputError(f"region {number}: {error}") from None
    edges = [np.union1d([box[axis] for box in boxes], ends) for axis, ends in enumerate(grid.domain)]
    owner = np.full([len(axis) - 1 for axis in edges], -1)
    for k, box in enumerate(boxes):
        owner[tuple(slice(*np.searchsorted(axis, ends)) for axis, ends in zip(edges, box))] = k
    if (owner < 0).any():
        gap = np.argwhere(owner < 0)[0]
        where = ", ".join(
            f"{name} = [{axis[i]:.12g}, {axis[i + 1]:.12g}]" for name, axis, i in zip("xy", edges, gap)
        )
        raise InputError(
            f"no region covers the cells in {where}; add one, or start with a region that has no range"
        )
    return blocks(edges, np.transpose(states)[:, owner])


def _box(region: _Region, grid: Grid) -> list[np.ndarray]:
    if region.y is not None and grid.dimensions == 1:
        raise InputError("y is given, but the domain is 1-D; remove it")
    box = []
    for name, given, ends in zip("xy", (region.x, region.y), grid.domain):
        box.append(np.clip(given or ends, *ends))
        if box[-1][0] >= box[-1][1]:
            raise InputError(f"{name} = {list(given or ends)} is empty; give [low, high] within {list(ends)}")
    return box
