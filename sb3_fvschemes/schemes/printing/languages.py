"""C, Fortran, NumPy and JAX. The templates define the few names that are used here and not printed."""

from collections.abc import Mapping
from typing import ClassVar

from ...compiling import LARGEST_SINGLE
from ...compiling.functions import Operand
from ...compiling.networks import Network
from ...compiling.symbols import LIBRARY
from .printer import Body, Printer, Statement, rows_of

# A compiler can vectorise a loop round a network of so many weights, once that is unrolled.
_UNROLLED = 600
_ROWS = "Each row holds where its range of x starts, and then the results in that range."
_DATA_VALUES = 256
_IN_C = {name: name.replace("arc", "a") for name in LIBRARY} | {"absolute": "fabs"}


class C(Printer):
    spellings: ClassVar = {
        **{name: f"FV_MATH({own})({{}})" for name, own in _IN_C.items()},
        "power": "FV_MATH(pow)({}, {})",
        "minimum": "fv_min({}, {})",
        "maximum": "fv_max({}, {})",
        "where": "fv_where({}, {}, {})",
        "logical_and": "fv_both({}, {})",
        "logical_or": "fv_either({}, {})",
        "as_number": "fv_where({}, 1, 0)",
        "as_condition": "{} != 0",
    }
    array = None

    def number(self, value: float) -> str:
        macro = (
            "FV"
            if not value or 1 / LARGEST_SINGLE < abs(value) < LARGEST_SINGLE
            else "FV_SMALL"
            if abs(value) < 1
            else "FV_LARGE"
        )
        return f"{'-' * (value < 0)}{macro}({abs(value)!r})"

    def _head(self, name: str, parameters: Mapping[str, int], outputs: int, forced: bool = True) -> str:
        listed = [
            f"const fv_number {key}[{length}]" if length else f"fv_number {key}"
            for key, length in parameters.items()
        ]
        listed += [f"fv_number out[{outputs}]"] * (outputs > 1)
        start = f"{'FV_INLINE' if forced else 'FV_STATIC'} {'void' if outputs > 1 else 'fv_number'}"
        return self.wrapped(f"{start} {name}({', '.join(listed) or 'void'})")

    def _whole(self, head: str, lines: list[str], results: list[str]) -> str:
        last = (
            [f"out[{k}] = {code};" for k, code in enumerate(results)]
            if results[1:]
            else [f"return {results[0]};"]
        )
        return "\n".join([head, "{", *(self.wrapped(f"    {line}") for line in lines + last), "}\n\n"])

    def function(self, name: str, parameters: Mapping[str, int], body: Body) -> str:
        lines = [f"(void){key};" for key in body.unused]
        for own, code, is_condition, length, values in body.statements:
            if values:
                lines.append(f"const fv_number {own}[{length}] = {{{', '.join(values)}}};")
            elif length:
                lines += [f"fv_number {own}[{length}];", f"{code[:-1]}, {own});"]
            else:
                lines.append(f"const {'int' if is_condition else 'fv_number'} {own} = {code};")
        return self._whole(self._head(name, parameters, len(body.results)), lines, body.results)

    def network(self, name: str, network: Network, activations: list[str]) -> str:
        is_small = network.size <= _UNROLLED
        loop = "FV_UNROLL " * is_small + "for (int {0} = 0; {0} < {1}; ++{0})"
        lines = ["// For each unit: its bias, and then its weights."]
        inputs = "observation"
        for k, rows in enumerate(rows_of(network)):
            lines += self._table(f"weights{k}", rows)
            is_skipped = "gate" in network.parameters and not is_small
            lines += [f"fv_number layer{k}[{len(rows)}]{' = {0}' * is_skipped};"]
            lines += [f"{'if (gate != 0) ' * is_skipped}{loop.format('j', len(rows))} {{"]
            lines += [f"    fv_number sum = weights{k}[j][0];"]
            lines += [f"    {loop.format('k', len(rows[0]) - 1)} sum += weights{k}[j][k + 1] * {inputs}[k];"]
            lines += [f"    layer{k}[j] = {activations[k]}(sum);", "}"]
            inputs = f"layer{k}"
        form = "fv_where(gate != 0, {}, 0)" if "gate" in network.parameters else "{}"
        results = [form.format(f"{inputs}[{k}]") for k in range(network.outputs)]
        return self._whole(self._head(name, network.parameters, network.outputs, is_small), lines, results)

    def look_up(self, name: str, rows: list[list[float]]) -> str:
        lines = [f"// {_ROWS}", *self._table("rows", rows)]
        lines += [f"int k = {len(rows) - 1};", "while (k > 0 && x < rows[k][0]) --k;"]
        results = [f"rows[k][{column}]" for column in range(1, len(rows[0]))]
        return self._whole(self._head(name, {"x": 0}, len(results), forced=False), lines, results)

    def _table(self, name: str, rows: list[list[float]]) -> list[str]:
        head = f"static const fv_number {name}[{len(rows)}][{len(rows[0])}] = {{"
        return [head, *(f"    {{{', '.join(map(self.number, row))}}}," for row in rows), "};"]


class Fortran(Printer):
    spellings: ClassVar = {
        **{name: f"{own.replace('fabs', 'abs')}({{}})" for name, own in _IN_C.items()},
        "power": "(({})**({}))",
        "minimum": "min({}, {})",
        "maximum": "max({}, {})",
        "where": "merge({1}, {2}, {0})",
        "equal": "(abs(({}) - ({})) <= 0)",
        "logical_and": "({}) .and. ({})",
        "logical_or": "({}) .or. ({})",
        "as_number": "merge(1.0_dp, 0.0_dp, {})",
        "as_condition": "abs({}) > 0",
    }
    item = "{}({})"
    array = "[{}]"
    continuation = " &"

    def __init__(self) -> None:
        # What the module must declare for the functions that were printed.
        self.tables: list[str] = []

    def number(self, value: float) -> str:
        return f"{value!r}_dp"

    def _whole(
        self, name: str, parameters: Mapping[str, int], outputs: int, own: list[str], lines: list[str]
    ) -> str:
        declared = [f"real(dp), intent(in) :: {', '.join(_shaped(*pair) for pair in parameters.items())}"]
        lines = [
            *declared * bool(parameters),
            f"real(dp) :: {_shaped('out', outputs * (outputs > 1))}",
            *own,
            "",
            *lines,
        ]
        head = f"  pure function {name}({', '.join(parameters)}) result(out)"
        return (
            "\n".join(map(self.wrapped, [head, *(f"    {line}" for line in lines), f"  end function {name}"]))
            + "\n\n"
        )

    def function(self, name: str, parameters: Mapping[str, int], body: Body) -> str:
        statements, results, unused = body
        own = []
        for kind, is_condition in (("real(dp)", False), ("logical", True)):
            names = [
                _shaped(each.name, each.length) for each in statements if each.is_condition == is_condition
            ]
            own += [f"{kind} :: {', '.join(names[k : k + 100])}" for k in range(0, len(names), 100)]
        lines = [f"if (.false.) out = {key}{'(0)' * bool(parameters[key])}" for key in unused]
        lines += [f"{each.name} = {each.code}" for each in statements]
        lines += (
            [f"out({k}) = {code}" for k, code in enumerate(results)]
            if results[1:]
            else [f"out = {results[0]}"]
        )
        return self._whole(name, parameters, len(results), own, lines)

    def network(self, name: str, network: Network, activations: list[str]) -> str:
        lines = ["out = 0", "if (abs(gate) <= 0) return"] if "gate" in network.parameters else []
        own = ["integer :: j"]
        inputs = "observation"
        for k, rows in enumerate(rows_of(network)):
            table = self._table(f"layer{k}_of_{name}", rows)
            own.append(f"real(dp) :: layer{k}({len(rows)})")
            unit = f"{activations[k]}({table}(0, j) + dot_product({table}(1:, j), {inputs}))"
            lines += [f"do j = 1, {len(rows)}", f"  layer{k}(j) = {unit}", "end do"]
            inputs = f"layer{k}"
        lines.append(f"out = {inputs}{'(1)' * (network.outputs == 1)}")
        return self._whole(name, network.parameters, network.outputs, own, lines)

    def look_up(self, name: str, rows: list[list[float]]) -> str:
        table = self._table(f"rows_of_{name}", rows)
        lines = [f"! {_ROWS}", f"out = {table}(1:, max(count({table}(0, :) <= x), 1))"]
        return self._whole(name, {"x": 0}, len(rows[0]) - 1, [], lines)

    def _table(self, name: str, rows: list[list[float]]) -> str:
        """A statement may have only 255 lines, so the values are given in parts."""
        self.tables.append(f"  real(dp) :: {name}(0:{len(rows[0]) - 1}, {len(rows)})")
        for j, row in enumerate(rows, start=1):
            for first in range(0, len(row), _DATA_VALUES):
                part = row[first : first + _DATA_VALUES]
                place = f"{name}({first}:{first + len(part) - 1}, {j})"
                self.tables.append(self.wrapped(f"  data {place} / {', '.join(map(self.number, part))} /"))
        return name


def _shaped(name: str, length: int) -> str:
    return f"{name}(0:{length - 1})" if length else name


class NumPy(Printer):
    spellings: ClassVar = {
        **{name: f"np.{name}({{}})" for name in LIBRARY},
        "erf": "_erf({})",
        "absolute": "abs({})",
        **{
            name: f"np.{name}({{}}, {{}})"
            for name in ("power", "minimum", "maximum", "logical_and", "logical_or")
        },
        "where": "np.where({}, {}, {})",
        "as_number": "np.where({}, 1.0, 0.0)",
        "as_condition": "{} != 0",
    }
    array = "[{}]"
    continuation = " \\"

    def argument(self, operand: Operand, text: str) -> str:
        """Python would refuse to divide its own float by 0, even in a branch that is not taken."""
        return text if isinstance(operand, str) else f"np.asarray({text})"

    def function(self, name: str, parameters: Mapping[str, int], body: Body) -> str:
        lines = [
            *(f"{each.name} = {each.code}" for each in body.statements),
            f"return {', '.join(body.results)}",
        ]
        return (
            f"def {name}({', '.join(parameters)}):\n"
            + "".join(self.wrapped(f"    {line}") + "\n" for line in lines)
            + "\n\n"
        )

    def network(self, name: str, network: Network, activations: list[str]) -> str:
        lines = ["# For each unit of each layer: its bias, and then its weights.", f"{name.upper()} = ["]
        for rows in rows_of(network):
            lines += [
                "    [",
                *(self.wrapped(f"        {row},").replace(self.continuation, "") for row in rows),
                "    ],",
            ]
        form = "np.where(gate != 0, {}, 0.0)" if "gate" in network.parameters else "{}"
        results = [form.format(f"values[{k}]") for k in range(network.outputs)]
        call = f"_through_layers({name.upper()}, [{', '.join(activations)}], observation)"
        body = Body([Statement("values", call)], results)
        return "\n".join([*lines, "]\n\n\n"]) + self.function(name, network.parameters, body)

    def look_up(self, name: str, rows: list[list[float]]) -> str:
        lines = [f"# {_ROWS}", f"{name.upper()} = [", *(f"    {row}," for row in rows), "]\n\n\n"]
        body = [
            Statement("rows", f"np.asarray({name.upper()}, np.result_type(x))"),
            Statement("k", 'np.searchsorted(rows[1:, 0], x, side="right")'),
        ]
        results = [f"rows[k, {column}]" for column in range(1, len(rows[0]))]
        return "\n".join(lines) + self.function(name, {"x": 0}, Body(body, results))


class Jax(NumPy):
    """The template calls ``jax.numpy`` np.

    Its own minimum, maximum, quotient and root are faster or safer than JAX's.
    """

    spellings: ClassVar = (
        NumPy.spellings
        | {name: f"_{name}({{}}, {{}})" for name in ("minimum", "maximum", "divide")}
        | {"sqrt": "_sqrt({})"}
    )

    def number(self, value: float) -> str:
        return repr(value) if not 0 < value < 1 / LARGEST_SINGLE else f"_small({value!r})"
