"""Results as NetCDF-4 files and xarray datasets.

Each field is indexed (time, y, x), as the field's tools expect.
"""

import mmap
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..errors import FVSchemesError, InputError
from ..solver.grid import Grid
from ..support.files import PathLike, atomic_path, check_version, opened
from ..support.limits import MAX_ARRAY_BYTES

VERSION = 2  # Version 1 had no origin, and marked x and y as a longitude and a latitude.
_VERSION_KEY = "fvschemes_format_version"
_ORIGIN = "origin"
# The library reads a classic file's header in blocks, which may reach past the end of a small file.
_SMALL_BYTES = 2**20
Fields = Mapping[str, np.ndarray]

# Our files are written under a private name, and some clusters' file systems have no locks.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def _time_name(fields: Any) -> str:
    """A tracer may be called "time", and none may be called "t"."""
    return "t" if "time" in fields else "time"


def _attributes(about: Mapping[str, Any]) -> dict[str, Any]:
    text = {
        key: value.encode(errors="replace").decode() for key, value in about.items() if isinstance(value, str)
    }
    return {_VERSION_KEY: VERSION, **about, **text}


def dataset(grid: Grid, times: Sequence[float], series: Fields, about: Mapping[str, Any]) -> Any:
    """:param series: each field, indexed ``[time, ix, iy]``"""
    import xarray

    time, axes = _time_name(series), "xy"[: grid.dimensions]
    coordinates: dict[str, Any] = {time: (time, np.array(times, float), {"axis": "T"})}
    coordinates |= {name: (name, x) for name, x in zip(axes, grid.centres)}
    found = xarray.Dataset(
        {name: ((time, *axes), values) for name, values in series.items()}, coordinates, _attributes(about)
    )
    return found.transpose(time, *axes[::-1])


@contextmanager
def _quietly(path: PathLike) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # The library's name for a full disk.
        raise FVSchemesError(
            f"cannot write {path}: {error}; free some space or choose a writable place"
        ) from None


@contextmanager
def netcdf_writer(path: PathLike, grid: Grid) -> Iterator[Callable[..., None]]:
    """Gives a function that adds a time. The file takes the place of an earlier one only once it is whole."""
    import netCDF4

    axes = "xy"[: grid.dimensions]

    def add(t: float, fields: Fields, about: Mapping[str, Any], first_state: np.ndarray | None) -> None:
        time = _time_name(fields)
        with _quietly(path):
            if not file.variables:
                for name, x in {time: None, **dict(zip(axes, grid.centres))}.items():
                    file.createDimension(name, None if x is None else len(x))
                    file.createVariable(name, "f8", (name,))
                # X and Y would mean longitude and latitude, and VTK would draw a globe.
                file[time].axis = "T"
                for name, x in zip(axes, grid.centres):
                    file[name][:] = x
                if first_state is not None:  # In a group, where it does not pass for a field.
                    group = file.createGroup(_ORIGIN)
                    group.createDimension("field", len(first_state))
                    group.createVariable("first_state", "f8", ("field", *axes))[:] = first_state
                for name in fields:
                    variable = file.createVariable(name, "f8", (time, *axes[::-1]), fill_value=False)
                    variable.set_var_chunk_cache(0)  # It would hold earlier times in memory.
            count = len(file[time])
            for name, values in fields.items():
                file[name][count] = values.T
            file[time][count] = t
            file.setncatts(_attributes(about))
            file.sync()

    with atomic_path(path) as partial:
        file = netCDF4.Dataset(partial, "w")
        try:
            yield add
        finally:
            with _quietly(path):
                file.close()


@contextmanager
def _reading(path: PathLike) -> Iterator[Any]:
    import netCDF4

    with opened(path) as stream:
        try:
            with netCDF4.Dataset(os.path.abspath(path)) as file:
                if file.disk_format == "NETCDF3":
                    _check_whole(file, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
                check_version(np.array(getattr(file, _VERSION_KEY, 1)).tolist(), VERSION, path)
                yield file
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, TypeError, IndexError) as error:
            cause = getattr(error, "strerror", None) or str(error)[:200]
            raise InputError(
                f"cannot read {path} as NetCDF: {cause}; use a whole copy, with at least one time"
            ) from None


def _check_whole(file: Any, data: mmap.mmap) -> None:
    """From a disk, the lost end of a classic file reads as zeros. From memory it fails, or differs."""
    import netCDF4

    def last_values(source: Any) -> list[bytes]:
        filled = (each for each in source.variables.values() if each.size)
        return [np.ma.getdata(each[(-1,) * each.ndim]).tobytes() for each in filled]

    memory = data if len(data) > _SMALL_BYTES else data[:] + b"\1" * _SMALL_BYTES
    with suppress(OSError, RuntimeError), netCDF4.Dataset("copy", memory=memory) as copy:
        if last_values(copy) == last_values(file):
            return
    raise ValueError("it is cut off")


def read_about(path: PathLike) -> tuple[dict[str, Any], np.ndarray | None]:
    """A file's attributes, and any first state of its run."""
    with _reading(path) as file:
        group = file.groups.get(_ORIGIN)
        first = None if group is None else group.variables.get("first_state")
        return vars(file), None if first is None else _floats(first[:])


def read_netcdf(
    path: PathLike, wanted: Callable[[str], bool]
) -> tuple[dict[str, np.ndarray], list[float], dict[str, dict[str, Any]]]:
    """The wanted variables at the latest time, spread over all their axes; that time; and their attributes.

    The library unpacks values and masks missing ones, as the CF conventions say. Those come back as NaN.
    """
    with _reading(path) as file:
        chosen = {}
        for each in file.variables.values():
            aliases = (str(getattr(each, key, "")).lower() for key in ("axis", "standard_name"))
            names = [each.name, *(name for name in aliases if name not in ("", "t", *file.variables))]
            if name := next(filter(wanted, names), None):
                chosen[name] = each
        attributes = {name: vars(each) for name, each in chosen.items()}
        sizes = {axis: len(file.dimensions[axis]) for each in chosen.values() for axis in each.dimensions}
        # A position or a field has a dimension of space to itself. Time is one that none has.
        others = sizes.keys() - {each.dimensions[0] for each in chosen.values() if each.ndim == 1}
        clocks = (
            each
            for each in file.variables.values()
            if each.size == 1 or (each.ndim == 1 and each.dimensions[0] in (*others, each.name))
        )
        latest = {name: -1 for name in file.dimensions if name.lower() in ("time", "t")}
        times = []
        if (clock := max(filter(_likeness_to_time, clocks), key=_likeness_to_time, default=None)) is not None:
            readings = _floats(clock[...]).ravel()
            latest |= dict.fromkeys(clock.dimensions, readings.argmax())
            times.append(readings.max())
            attributes[clock.name] = vars(clock)
        sizes = {axis: size for axis, size in sizes.items() if axis not in latest}
        if 8 * len(chosen) * np.prod(list(sizes.values()), dtype=float) > MAX_ARRAY_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_ARRAY_BYTES >> 20:,} MiB; is it the right file?")
        return {name: _spread(each, latest, sizes) for name, each in chosen.items()}, times, attributes


def _likeness_to_time(variable: Any) -> int:
    """CF marks a time by its attributes. Other files have only its name, which a temperature may share."""
    about = {name: str(value) for name, value in vars(variable).items()}
    is_other = re.search(r"(?im)temperature|forecast_reference|^(k|kelvin|deg.*)$", "\n".join(about.values()))
    if is_other or not np.issubdtype(variable.dtype, np.number):
        return 0
    is_marked = about.get("axis") == "T" or about.get("standard_name") == "time"
    is_named = variable.name == "t" or variable.name.lower() == "time"
    return 4 * is_marked + 2 * bool(re.match(r"\w+ since ", about.get("units", ""))) + is_named


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _spread(variable: Any, latest: Mapping[str, Any], sizes: Mapping[str, int]) -> np.ndarray:
    values = _floats(variable[tuple(latest.get(axis, slice(None)) for axis in variable.dimensions)])
    own = [axis for axis in variable.dimensions if axis not in latest]
    values = values.transpose([own.index(axis) for axis in sizes if axis in own])
    shape = [size if axis in own else 1 for axis, size in sizes.items()]
    return np.broadcast_to(values.reshape(shape), list(sizes.values()))
