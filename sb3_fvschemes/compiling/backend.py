"""All that depends on Numba: types, calls by address, and compiling a routine."""

import inspect
import pickle
import sys
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import serialize, types
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, register_jitable

from ..errors import InputError
from .code_cache import CachedCode
from .primitives import Kernel, count_up, greater, lesser, multiply_add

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


def _numba_type(hint: Any, single: bool) -> Any:
    if get_origin(hint) is Annotated:
        _, element, axes = get_args(hint)
        real = np.float32 if single else np.float64
        return types.Array(numba.from_dtype(real if element is np.floating else element), axes, "C")
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(part, single) for part in get_args(hint)])
    if hint in _SCALARS:
        return _SCALARS[hint]
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_numba_type(field, single) for field in fields], hint)


def _signature(function: Kernel, single: bool) -> Any:
    hints = get_type_hints(function, include_extras=True).values()
    *arguments, result = (_numba_type(hint, single) for hint in hints)
    return result(*arguments)


def _define(function: Kernel, generate: Kernel) -> None:
    """Have ``generate`` write the code of each call to an annotated function."""
    signatures = list(dict.fromkeys(_signature(function, single) for single in (False, True)))
    infer_global(function)(type(function.__name__, (ConcreteTemplate,), {"cases": signatures}))
    for signature in signatures:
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


def _atomic_sum(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    address, step = values
    return builder.atomic_rmw("add", builder.inttoptr(address, step.type.as_pointer()), step, "seq_cst")


def _first_if(comparison: str) -> Kernel:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        # Numba leaves a reduction's flags off a choice, and without them its loop does not vectorise.
        flags = sorted(context.fastmath.flags) if context.fastmath else ()
        return builder.select(builder.fcmp_ordered(comparison, *values), *values, flags=flags)

    return generate


_define(lesser, _first_if("<"))
_define(greater, _first_if(">"))
_define(multiply_add, _fused)
_define(count_up, _atomic_sum)


def compile_routine(routine: Kernel, single: bool, marked: list[tuple[str, Kernel]]) -> Any:
    """Load a routine from the user's cache, or compile it and keep it there."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError("the solver is compiled code, and NUMBA_DISABLE_JIT forbids that; unset it")
    # Numba's own cache notices edits to one file only, checks no content, and takes half a second to start.
    context = cpu_target.target_context
    source = Path(inspect.getfile(routine)).read_bytes()
    cached = CachedCode(
        routine.__name__, (source, single, sys.version, numba.__version__, context.codegen().magic_tuple())
    )
    if stored := cached.read():
        return CompileResult._rebuild(context, *pickle.loads(stored))
    while marked:
        role, function = marked.pop()
        if role == "interface":
            _define(function, _call_by_address)
        else:
            register_jitable(**_ROLES[role])(function)
    dispatcher: Any = numba.njit(**_FLAGS)(routine)
    dispatcher.compile(_signature(routine, single))
    (code,) = dispatcher.overloads.values()
    cached.write(serialize.dumps(code._reduce()))
    return code


def address_of(code: Any, stub: Kernel, single: bool) -> int:
    expected = _signature(stub, single)
    if code.signature != expected.return_type(*expected.args[1:]):
        raise TypeError(f"{code.fndesc.qualname} does not have the signature of {stub.__name__}")
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
