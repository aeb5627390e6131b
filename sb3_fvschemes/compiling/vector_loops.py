"""Machine code for a recorded formula: one loop over cells, written in vector instructions.

A compiler gives up on vectorising a loop that touches many rows, since it must prove that none overlap.
These loops need no proof, and compile in milliseconds, so they are never cached on disk. Each is called as
:func:`run_loop` is declared. Its leaves are:

    ("read", array, row, shift)     a cell's value, or its neighbour's so many strides away, in array 0 or 1.
                                    A further number shifts it across the sweep
    ("coefficient", k)              entry k of a table
    ("argument", k)                 one of the loop's four numbers

It writes to array 0, after all of a vector's reads, and runs on to a whole number of vectors.
"""

import threading
from functools import cache
from typing import Any

from llvmlite import binding, ir

from .symbols import Step

_DOUBLE = ir.DoubleType()
_INTEGER = ir.IntType(64)
_STATUS = ir.IntType(32)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_LOGIC = {"logical_and": "and_", "logical_or": "or_"}
_INTRINSICS = {"absolute": "fabs", "power": "pow"}
_lock = threading.Lock()


class _Loop:
    def __init__(self, module: ir.Module, lanes: int) -> None:
        self.lanes = lanes
        self.vector = ir.VectorType(_DOUBLE, lanes)
        # Numba's calling convention puts two pointers first, for a result and an exception.
        arguments = [_DOUBLE.as_pointer()] * 2 + [_INTEGER] * 8 + [_DOUBLE] * 4
        self.function = ir.Function(module, ir.FunctionType(_STATUS, arguments), "loop")
        self.arrays = self.function.args[2:4], self.function.args[4:6]
        self.table, self.count, self.stride, self.across, *self.numbers = self.function.args[6:]
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def write(self, steps: tuple[Step, ...]) -> None:
        builder = self.builder
        entry = builder.block
        body = self.function.append_basic_block()
        end = self.function.append_basic_block()
        # What is the same in every cell is worked out before the loop.
        fixed = {k: self._fixed(*step) for k, step in enumerate(steps)}
        builder.branch(body)
        builder.position_at_end(body)
        cell = builder.phi(_INTEGER)
        values: list[Any] = []
        for k, (operation, *operands) in enumerate(steps):
            if operation == "read":
                values.append(builder.load(self._at(fixed[k], cell, self.vector), align=8))
            elif operation == "write":
                value = self._as_number(values[operands[1]])
                builder.store(value, self._at(fixed[k], cell, self.vector), align=8)
            else:
                values.append(fixed[k] or self._compute(operation, [values[j] for j in operands]))
        following = builder.add(cell, _INTEGER(self.lanes))
        cell.add_incoming(_INTEGER(0), entry)
        cell.add_incoming(following, body)
        builder.cbranch(builder.icmp_signed("<", following, self.count), body, end)
        builder.position_at_end(end)
        builder.ret(_STATUS(0))

    def _fixed(self, operation: str, *operands: Any) -> Any:
        if operation == "read":
            return self._row(*operands)
        if operation == "write":
            return self._row(0, operands[0], 0)
        if operation == "number":
            return self.vector([operands[0]] * self.lanes)
        if operation == "argument":
            return self._in_every_lane(self.numbers[operands[0]])
        if operation == "coefficient":
            return self._in_every_lane(
                self.builder.load(self._at(self.table, _INTEGER(operands[0]), _DOUBLE))
            )
        return None

    def _row(self, array: int, row: int, shift: int, sideways: int = 0) -> Any:
        builder = self.builder
        first, length = self.arrays[array]
        offset = builder.add(builder.mul(length, _INTEGER(row)), builder.mul(self.stride, _INTEGER(shift)))
        offset = builder.add(offset, builder.mul(self.across, _INTEGER(sideways)))
        return builder.add(first, builder.mul(offset, _INTEGER(8)))

    def _at(self, address: Any, index: Any, kind: Any) -> Any:
        builder = self.builder
        return builder.inttoptr(builder.add(address, builder.mul(index, _INTEGER(8))), kind.as_pointer())

    def _in_every_lane(self, number: Any) -> Any:
        vector = self.vector(None)
        for lane in range(self.lanes):
            vector = self.builder.insert_element(vector, number, _STATUS(lane))
        return vector

    def _as_number(self, value: Any) -> Any:
        return value if value.type == self.vector else self.builder.uitofp(value, self.vector)

    def _as_condition(self, value: Any) -> Any:
        return (
            self.builder.fcmp_ordered("!=", value, self.vector(None)) if value.type == self.vector else value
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
        name = f"llvm.{_INTRINSICS.get(operation, operation)}.v{self.lanes}f64"
        signature = ir.FunctionType(self.vector, [self.vector] * len(numbers))
        module = builder.module
        return builder.call(module.globals.get(name) or ir.Function(module, signature, name), numbers)


@cache
def _engine(steps: tuple[Step, ...]) -> Any:
    """It owns the machine code, so it is kept."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = binding.get_host_cpu_features()
    module = ir.Module()
    _Loop(module, lanes=8 if features.get("avx512f") else 4).write(steps)
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(binding.get_host_cpu_name(), features.flatten(), jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    return engine


def loop_address(steps: tuple[Step, ...]) -> int:
    with _lock:
        return _engine(steps).get_function_address("loop")
