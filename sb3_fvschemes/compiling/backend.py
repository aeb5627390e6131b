"""All that depends on Numba: types, calls by address, and the cache of machine code."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
from numba.core import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, register_jitable

from ..errors import InputError
from ..support.files import cache_folder
from .primitives import Kernel, greater, lesser, multiply_add

# Compiled code takes its functions and constants from these files alone; a test checks that.
SOURCES = ("compiling/*.py", "*/kernels/**/*.py")

# With its runtime off, a kernel cannot allocate and counts no references. Fast-math stays off:
# it would break the bit-exact symmetries and hide NaN.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True, "fastmath": False, "forceinline": False}
_ROLES = {
    "kernel": _INNER,
    "formula": _INNER | {"forceinline": True},
    "reduction": _INNER | {"fastmath": {"nnan", "nsz", "reassoc"}},
}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
_config: Any = numba.config


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        _, element, axes = get_args(hint)
        return types.Array(numba.from_dtype(element), axes, "C")
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in get_args(hint)])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)


def _signature(function: Kernel) -> Any:
    *arguments, result = map(_numba_type, get_type_hints(function, include_extras=True).values())
    return result(*arguments)


def _define(function: Kernel, generate: Kernel) -> None:
    """Have ``generate`` write the code of each call to an annotated function."""
    signature = _signature(function)
    infer_global(function)(type(function.__name__, (ConcreteTemplate,), {"cases": [signature]}))
    lower_builtin(function, *signature.args)(generate)


def _call_by_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    result = signature.return_type
    arguments = signature.args[1:]
    pointer = builder.inttoptr(values[0], context.call_conv.get_function_type(result, arguments).as_pointer())
    return context.call_conv.call_function(builder, pointer, result, arguments, values[1:])[1]


def _fused(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    double = values[0].type
    signature = type(builder.function.ftype)(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], signature), values)


def _first_if(comparison: str) -> Kernel:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        # Numba leaves a reduction's flags off a choice, and without them its loop does not vectorise.
        flags = sorted(context.fastmath.flags) if context.fastmath else ()
        return builder.select(builder.fcmp_ordered(comparison, *values), *values, flags=flags)

    return generate


_define(lesser, _first_if("<"))
_define(greater, _first_if(">"))
_define(multiply_add, _fused)


def compile_routine(routine: Kernel, marked: list[tuple[str, Kernel]]) -> Any:
    """Load a routine from the user's cache, or compile it and keep it there."""
    if _config.DISABLE_JIT:
        raise InputError("the solver is compiled code, and NUMBA_DISABLE_JIT forbids that; unset it")
    while marked:
        role, function = marked.pop()
        if role == "interface":
            _define(function, _call_by_address)
        else:
            register_jitable(**_ROLES[role])(function)
    dispatcher: Any = numba.njit(**_FLAGS)(routine)
    _keep_in_cache(dispatcher)
    dispatcher.compile(_signature(routine))
    (code,) = dispatcher.overloads.values()
    return code


def address_of(code: Any, stub: Kernel) -> int:
    expected = _signature(stub)
    if code.signature != expected.return_type(*expected.args[1:]):
        raise TypeError(f"{code.fndesc.qualname} does not have the signature of {stub.__name__}")
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def _keep_in_cache(dispatcher: Any) -> None:
    """The cache only saves time, so no fault in it may end a run."""
    users_folder = _config.CACHE_DIR
    _config.CACHE_DIR = str(_kernel_folder())
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return
    finally:
        _config.CACHE_DIR = users_folder
    store = dispatcher._cache
    # Before a load, Numba imports its whole compiler and SciPy: half a second that these kernels never use.
    load = getattr(store, "_load_overload", store.load_overload)
    save = store.save_overload

    def load_if_whole(*key: Any) -> Any:
        try:
            return load(*key)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                store.flush()
            return None

    def save_if_possible(*entry: Any) -> None:
        with suppress(Exception):
            save(*entry)

    _add_checksums(store._cache_file)
    store.load_overload = load_if_whole
    store.save_overload = save_if_possible


def _add_checksums(files: Any) -> None:
    """Damage inside the machine code would unpickle without a fault, and then crash the process."""
    load = files._load_data
    save = files._save_data

    def save_with_checksum(name: str, data: Any) -> None:
        content = files._dump(data)
        save(name, (hashlib.sha256(content).digest(), content))

    def load_if_unchanged(name: str) -> Any:
        checksum, content = load(name)
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(content)

    files._save_data = save_with_checksum
    files._load_data = load_if_unchanged


@cache
def _kernel_folder() -> Path:
    # Numba notices edits to a routine's own file only, so the folder is named after all of them.
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for pattern in SOURCES:
        for source in sorted(package.glob(pattern)):
            digest.update(source.read_bytes())
    return cache_folder() / f"kernels-{digest.hexdigest()[:12]}"
