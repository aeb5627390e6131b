"""Machine code for a recorded formula: one loop over cells, written in vector instructions.

A compiler gives up on vectorising a loop that touches many rows, since it must prove that none overlap.
These loops need no proof, and compile in milliseconds. Each is called as :func:`run_loop` is declared.
Its leaves are:

    ("read", array, row, shift)     a cell's value, or its neighbour's so many strides away, in an array.
                                    A further number shifts it across the sweep
    ("coefficient", k)              entry k of a table
    ("argument", k)                 one of the loop's four numbers

It writes after all of a vector's reads, and runs on to a whole number of vectors. An *exact* loop writes
nothing beyond its last cell.

A *listing* loop puts in its table the first cell of each group that passes all its guards, and gives their
number. A group is a cache line of its first array. A *listed* loop visits only the groups in its table, and
its last array holds them side by side.
"""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from itertools import zip_longest
from typing import Any

import numpy as np
from llvmlite import binding, ir

from . import ALL_DOUBLE, LANES, LARGEST_SINGLE, TINY, InSingle, fit_for_single
from .branches import Branch, in_branches
from .code_cache import CachedCode
from .symbols import LIBRARY, Entries, Step

_DOUBLE = ir.DoubleType()
_FLOAT = ir.FloatType()
_INTEGER = ir.IntType(64)
_STATUS = ir.IntType(32)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_LOGIC = {"logical_and": "and_", "logical_or": "or_"}
_EXTREMES = {"minimum": "<", "maximum": ">"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "multiply_add": "fmuladd"}
# The bits of x86's control word that take numbers under the normal range as 0, which is far faster.
_FLUSH_TO_ZERO = 0x8040
_lock = threading.Lock()


class _Loop:
    def __init__(self, name: str, processor: str, arrays: int, role: str, single: InSingle) -> None:
        self.role = role
        self.elements = [_FLOAT if k in single.arrays else _DOUBLE for k in range(arrays)]
        self.real, self.entry = (_FLOAT if flag else _DOUBLE for flag in (single.arithmetic, single.table))
        self.flushes = single.arithmetic and processor.startswith("x86")
        self.lanes = (LANES if "+avx512f" in processor else LANES // 2) * (1 + single.arithmetic)
        if role.startswith("list"):
            self.lanes = LANES * (1 + (0 in single.arrays))
        self.vector = ir.VectorType(self.real, self.lanes)
        # Numba's calling convention puts two pointers first, for a result and an exception.
        arguments = [_INTEGER.as_pointer()] * 2 + [_INTEGER] * (2 * arrays + 4) + [_DOUBLE] * 4
        self.function = ir.Function(ir.Module(), ir.FunctionType(_STATUS, arguments), name)
        self.arrays = [self.function.args[2 * k + 2 : 2 * k + 4] for k in range(arrays)]
        self.table, self.count, self.stride, self.across, *self.numbers = self.function.args[-8:]
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def write(self, steps: tuple[Step, ...]) -> None:
        builder = self.builder
        entry = builder.block
        body, self.latch, end = (self.function.append_basic_block() for _ in range(3))
        # What is the same in every cell is worked out before the loop.
        self.steps = steps
        self.values = [self._fixed(*step) for step in steps]
        listed = self.function.args[0]
        if self.role == "listing":
            builder.store(_INTEGER(0), listed)
        if self.flushes:
            control = builder.alloca(_STATUS)
            self._call("llvm.x86.sse.stmxcsr", [control], ir.VoidType())
            usual = builder.load(control)
            self._set_control(control, builder.or_(usual, _STATUS(_FLUSH_TO_ZERO)))
        builder.branch(body)
        builder.position_at_end(body)
        self.done = done = builder.phi(_INTEGER)
        first = self._listed_cell(done) if self.role == "listed" else done
        self.cells = [first] * (len(self.arrays) - 1) + [done]
        self._write_parts(in_branches(steps))
        if self.role == "listing":
            builder.store(
                builder.sitofp(done, self.entry), self._at(self.table, builder.load(listed), self.entry)
            )
            builder.store(builder.add(builder.load(listed), _INTEGER(1)), listed)
        builder.branch(self.latch)
        builder.position_at_end(self.latch)
        following = builder.add(done, _INTEGER(self.lanes))
        done.add_incoming(_INTEGER(0), entry)
        done.add_incoming(following, self.latch)
        builder.cbranch(builder.icmp_signed("<", following, self.count), body, end)
        builder.position_at_end(end)
        if self.flushes:
            self._set_control(control, usual)
        builder.ret(_STATUS(0))

    def _set_control(self, place: Any, word: Any) -> None:
        self.builder.store(word, place)
        self._call("llvm.x86.sse.ldmxcsr", [place], ir.VoidType())

    def _write_parts(self, parts: list[int | Branch], results: Sequence[int] = ()) -> list[Any]:
        builder, values = self.builder, self.values
        for part in parts:
            if not isinstance(part, Branch):
                values[part] = self._value(values[part], *self.steps[part])
                continue
            tests = [(self._as_condition(values[k]), holds) for k, holds in part.tests]
            passed = reduce(builder.and_, (test if holds else builder.not_(test) for test, holds in tests))
            varying = [k for k in part.results if self.steps[k][0] not in ("number", "argument")]
            for k, value in zip(
                varying, self._where_any(passed, partial(self._write_parts, part.parts, varying))
            ):
                values[k] = value
        return [values[k] for k in results]

    def _value(self, fixed: Any, operation: str, *operands: Any) -> Any:
        builder, values = self.builder, self.values
        if operation in ("read", "write"):
            element = self.elements[operands[0]]
            place = self._at(fixed, self.cells[operands[0]], element, self.lanes)
            if operation == "read":
                return self._converted(builder.load(place, align=4), self.real)
            return self._store(self._converted(self._as_number(values[operands[2]]), element), place)
        if operation == "guard":
            return self._go_on_if_any(values[operands[0]], self.latch)
        if operation == "coefficient":
            return self._in_every_lane(builder.load(self._at(self.table, _INTEGER(operands[0]), self.entry)))
        divisor = self.steps[operands[1]] if operation == "divide" else ("",)
        if divisor[0] == "number" and abs(divisor[1]) > TINY:
            return self._compute("multiply", [values[operands[0]], self._fixed("number", 1 / divisor[1])])
        return fixed or self._compute(operation, [values[k] for k in operands])

    def _store(self, value: Any, place: Any) -> None:
        builder = self.builder
        if self.role != "exact":
            builder.store(value, place, align=4)
            return
        left = builder.sub(self.count, self.done)
        with builder.if_else(builder.icmp_signed(">=", left, _INTEGER(self.lanes)), True) as (whole, last):
            with whole:
                builder.store(value, place, align=4)
            with last:
                lanes = self.vector([float(lane) for lane in range(self.lanes)])
                mask = builder.fcmp_ordered("<", lanes, self._in_every_lane(builder.sitofp(left, _DOUBLE)))
                name = f"llvm.masked.store.v{self.lanes}{value.type.element.intrinsic_name}.p0"
                self._call(name, [value, place, _STATUS(4), mask], ir.VoidType())

    def _listed_cell(self, done: Any) -> Any:
        builder = self.builder
        first = builder.load(self._at(self.table, builder.udiv(done, _INTEGER(self.lanes)), self.entry))
        return builder.fptosi(first, _INTEGER)

    def _go_on_if_any(self, condition: Any, otherwise: Any) -> None:
        builder = self.builder
        bits = builder.bitcast(self._as_condition(condition), ir.IntType(self.lanes))
        rest = self.function.append_basic_block()
        builder.cbranch(builder.icmp_unsigned("!=", bits, bits.type(0)), rest, otherwise)
        builder.position_at_end(rest)

    def _fixed(self, operation: str, *operands: Any) -> Any:
        if operation == "read":
            return self._row(*operands)
        if operation == "write":
            return self._row(operands[0], operands[1], 0)
        if operation == "number":
            return self.vector(
                [fit_for_single(operands[0]) if self.real is _FLOAT else operands[0]] * self.lanes
            )
        if operation == "argument":
            return self._in_every_lane(self.numbers[operands[0]])
        return None

    def _row(self, array: int, row: int, shift: int, sideways: int = 0) -> Any:
        builder = self.builder
        first, length = self.arrays[array]
        offset = builder.add(builder.mul(length, _INTEGER(row)), builder.mul(self.stride, _INTEGER(shift)))
        offset = builder.add(offset, builder.mul(self.across, _INTEGER(sideways)))
        return self._moved(first, offset, self.elements[array])

    def _moved(self, address: Any, index: Any, element: Any) -> Any:
        return self.builder.add(address, self.builder.mul(index, _INTEGER(4 if element is _FLOAT else 8)))

    def _at(self, address: Any, index: Any, element: Any, lanes: int = 0) -> Any:
        kind = ir.VectorType(element, lanes) if lanes else element
        return self.builder.inttoptr(self._moved(address, index, element), kind.as_pointer())

    def _converted(self, value: Any, element: Any) -> Any:
        kind = ir.VectorType(element, self.lanes) if isinstance(value.type, ir.VectorType) else element
        return (self.builder.fptrunc if element is _FLOAT else self.builder.fpext)(value, kind)

    def _in_every_lane(self, number: Any) -> Any:
        first = self.builder.insert_element(self.vector(None), self._converted(number, self.real), _STATUS(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_STATUS, self.lanes)(None))

    def _as_number(self, value: Any) -> Any:
        return value if value.type == self.vector else self.builder.uitofp(value, self.vector)

    def _as_condition(self, value: Any) -> Any:
        return (
            self.builder.fcmp_unordered("!=", value, self.vector(None))
            if value.type == self.vector
            else value
        )

    def _compute(self, operation: str, operands: list[Any]) -> Any:
        builder = self.builder
        if operation in _LOGIC:
            return getattr(builder, _LOGIC[operation])(*map(self._as_condition, operands))
        if operation == "where":
            return builder.select(self._as_condition(operands[0]), *map(self._as_number, operands[1:]))
        numbers = [self._as_number(operand) for operand in operands]
        if operation in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[operation])(*numbers)
        if operation in _COMPARISONS:
            return builder.fcmp_ordered(_COMPARISONS[operation], *numbers)
        if operation in _EXTREMES:
            return builder.select(builder.fcmp_ordered(_EXTREMES[operation], *numbers), *numbers)
        if operation in _INTRINSICS:
            return self._intrinsic(_INTRINSICS[operation], *numbers)
        if operation == "power":
            return self._power(*numbers)
        if isinstance(operation, Entries):
            table = self._constants(operation)
            indices = builder.fptosi(numbers[0], ir.VectorType(_STATUS, self.lanes))
            return self._by_lane(lambda index: builder.load(builder.gep(table, [_STATUS(0), index])), indices)
        assert operation in LIBRARY
        name = operation.replace("arc", "a")
        return self._by_lane(lambda x: self._call(name, [self._converted(x, _DOUBLE)]), numbers[0])

    def _intrinsic(self, name: str, *numbers: Any) -> Any:
        return self._call(f"llvm.{name}.v{self.lanes}{self.real.intrinsic_name}", list(numbers))

    def _series(self, x: Any, terms: list[float]) -> Any:
        """By Estrin's scheme, whose products wait little on one another."""
        parts = [self._fixed("number", term) for term in terms]
        while len(parts) > 1:
            pairs = zip_longest(parts[::2], parts[1::2])
            parts = [self._intrinsic("fmuladd", high, x, low) if high else low for low, high in pairs]
            x = self.builder.fmul(x, x)
        return parts[0]

    def _power(self, base: Any, exponent: Any) -> Any:
        """2^(exponent·log₂ base). The C library takes a cell at a time, so it gets only the unusual ones."""
        builder, number = self.builder, partial(self._fixed, "number")
        form = np.finfo(np.float32 if self.real is _FLOAT else np.float64)
        words, wholes = (ir.VectorType(ir.IntType(bits), self.lanes) for bits in (form.bits, 32))
        point = words([form.nmant] * self.lanes)
        # The base is a whole power of two, times a number near 1, whose logarithm is a short series.
        bits = builder.bitcast(base, words)
        whole = builder.ashr(builder.sub(bits, builder.bitcast(number(0.5**0.5), words)), point)
        near = builder.bitcast(builder.sub(bits, builder.shl(whole, point)), self.vector)
        t = builder.fdiv(builder.fsub(near, number(1.0)), builder.fadd(near, number(1.0)))
        series = self._series(
            builder.fmul(t, t), [2 / math.log(2) / k for k in range(1, form.precision + 4, 2)]
        )
        log = self._intrinsic("fmuladd", t, series, builder.sitofp(builder.trunc(whole, wholes), self.vector))
        log = builder.fmul(exponent, log)
        whole = self._intrinsic("rint", log)
        rest = self._series(
            builder.fsub(log, whole),
            [math.log(2) ** k / math.factorial(k) for k in range(form.precision // 2 + 6)],
        )
        shift = builder.shl(builder.sext(builder.fptosi(whole, wholes), words), point)
        quick = builder.bitcast(builder.add(builder.bitcast(rest, words), shift), self.vector)
        sizes = (
            (number(1 / LARGEST_SINGLE), base),
            (base, number(LARGEST_SINGLE)),
            (self._intrinsic("fabs", log), number(form.maxexp - 4)),
        )
        is_usual = reduce(builder.and_, (builder.fcmp_ordered("<", *pair) for pair in sizes))
        return self._where_any(
            builder.not_(is_usual),
            lambda: [builder.select(is_usual, quick, self._intrinsic("pow", base, exponent))],
            [quick],
        )[0]

    def _where_any(
        self, condition: Any, work: Callable[[], list[Any]], otherwise: Sequence[Any] = ()
    ) -> list[Any]:
        """What ``work`` gives, if the condition holds in any lane. If not, zeros or the values given."""
        builder = self.builder
        before, after = builder.block, self.function.append_basic_block()
        self._go_on_if_any(condition, after)
        found, last = work(), builder.block
        builder.branch(after)
        builder.position_at_end(after)
        joined = [builder.phi(value.type) for value in found]
        for phi, value, other in zip_longest(joined, found, otherwise):
            phi.add_incoming(value, last)
            phi.add_incoming(other or value.type(None), before)
        return joined

    def _by_lane(self, function: Any, vector: Any) -> Any:
        found = self.vector(None)
        for lane in map(_STATUS, range(self.lanes)):
            value = function(self.builder.extract_element(vector, lane))
            found = self.builder.insert_element(found, self._converted(value, self.real), lane)
        return found

    def _constants(self, entries: Entries) -> Any:
        module = self.builder.module
        name = f"entries{id(entries)}"
        if name not in module.globals:
            table = ir.GlobalVariable(module, ir.ArrayType(_DOUBLE, len(entries)), name)
            table.initializer = table.value_type(list(entries))
            table.global_constant = True
            table.linkage = "internal"
        return module.globals[name]

    def _call(self, name: str, numbers: list[Any], result: Any = None) -> Any:
        signature = ir.FunctionType(result or numbers[0].type, [number.type for number in numbers])
        module = self.builder.module
        return self.builder.call(module.globals.get(name) or ir.Function(module, signature, name), numbers)


@cache
def _engine() -> tuple[Any, Any, str]:
    """What owns every loop's machine code, what writes that, and a description of the processor."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, cpu = binding.get_process_triple(), binding.get_host_cpu_name()
    features = binding.get_host_cpu_features().flatten()
    machine = binding.Target.from_triple(triple).create_target_machine(cpu, features, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    return engine, machine, f"{triple} {cpu} {features} {binding.llvm_version_info}"


@cache
def loop_address(
    steps: tuple[Step, ...], arrays: int = 2, role: str = "", single: InSingle = ALL_DOUBLE
) -> int:
    """:param role: "listing", "listed" or "exact", if it is one of them"""
    with _lock:
        engine, machine, processor = _engine()
        cached = CachedCode("loop", (steps, arrays, role, single, processor))
        name = f"loop{cached.digest}"
        if (code := cached.read()) is None:
            loop = _Loop(name, processor, arrays, role, single)
            loop.write(steps)
            with binding.parse_assembly(str(loop.function.module)) as module:
                module.data_layout = str(machine.target_data)
                cached.write(code := machine.emit_object(module))
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return engine.get_function_address(name)
