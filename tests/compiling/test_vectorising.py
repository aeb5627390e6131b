"""Hot loops must vectorise, or a step takes several times as long. This reads the compiled code for that."""

import re

import numba
import pytest
from llvmlite.binding import get_host_cpu_features
from sb3_fvschemes.schemes.kernels.piecewise import Hinges

from sb3_fvschemes.compiling import Floats1, backend, compiled, unsigned
from sb3_fvschemes.equations.kernels.gas.cells import gas_rates, load_gas
from sb3_fvschemes.equations.kernels.gas.faces import gas_faces
from sb3_fvschemes.equations.kernels.gas.fluxes import FLUXES
from sb3_fvschemes.equations.kernels.gas.gammas import (
    limiter_routine,
    one_gamma,
    own_gamma,
    sweep_routine,
    tile_routine,
)
from sb3_fvschemes.equations.kernels.gas.positivity import POSITIVITY
from sb3_fvschemes.equations.kernels.single_waves import wave_faces
from sb3_fvschemes.schemes.classic import CLASSIC
from sb3_fvschemes.solver.kernels.stage import stage
from sb3_fvschemes.solver.kernels.totals import tally

ARITHMETIC = re.compile(
    r"= (?:f(?:add|sub|mul|div|cmp reassoc) [a-z ]*double "
    r"|(?:tail )?call [a-z ]*double @llvm\.(?:fmuladd|sqrt|m..num))"
)


def optimised_code(routine):
    """LLVM's code for a routine. The cache keeps only machine code, so this compiles it again."""
    compiled(CLASSIC["first-order"].kind.faces)  # That tells Numba of every marked function.
    dispatcher = numba.njit(**backend._FLAGS)(routine)
    dispatcher.compile(backend._signature(routine))
    return dispatcher.inspect_llvm(dispatcher.signatures[0])


def innermost_loops(function):
    """The text of each loop that holds no other."""
    _, *parts = re.split(r'(?m)^("[^"]+"|[\w.$-]+):', function)
    blocks = dict(zip(parts[::2], parts[1::2]))
    after = {name: re.findall(r'label %("[^"]+"|[\w.$-]+)', text) for name, text in blocks.items()}
    bodies = {}
    seen = set()

    def visit(name, path):
        seen.add(name)
        for target in after[name]:
            if target in path:  # A jump back: the loop is all that reaches it without passing its head.
                body = bodies.setdefault(target, {target})
                waiting = [name]
                while waiting:
                    if (block := waiting.pop()) not in body:
                        body.add(block)
                        waiting += [source for source in blocks if block in after[source]]
            elif target not in seen:
                visit(target, {*path, target})

    visit(parts[0], {parts[0]})
    heads = [head for head, body in bodies.items() if body & bodies.keys() == {head}]
    # Unrolling leaves a short loop of its own, before or after the one that it came from.
    return [
        "".join(blocks[name] for name in bodies[head])
        for head in heads
        if not re.search(r"\.(prol|epil)", head)
    ]


def scalar_loops(routine):
    """How many scalar operations each innermost loop has, if it is neither vectorised nor a remainder."""
    code = optimised_code(routine)
    marks = re.findall(r'(?m)^(!\d+) = !{!"llvm.loop.isvectorized"', code)
    nodes = re.findall(r"(?m)^(!\d+) = distinct !{(.*)}", code)
    vectorised = {name for name, items in nodes if set(items.split(", ")) & set(marks)}
    functions = re.findall(r"(?ms)^define .*?^}", code)
    loops = [loop for function in functions for loop in innermost_loops(function)]
    scalar = [loop for loop in loops if not vectorised & set(re.findall(r"!llvm.loop (!\d+)", loop))]
    return sorted(count for loop in scalar if (count := len(ARITHMETIC.findall(loop))))


def plain(u: Floats1, out: Floats1, count: int) -> None:
    for i in range(unsigned(count)):
        out[i] = 0.5 * u[i] + 1.0


def recurrence(u: Floats1, out: Floats1, count: int) -> None:
    for i in range(1, count):
        out[i] = 0.5 * out[i - 1] + u[i]


def test_a_scalar_loop_is_told_from_a_vectorised_one():
    assert scalar_loops(plain) == []
    assert scalar_loops(recurrence)


KINDS = [Hinges, *(CLASSIC[name].kind for name in ("van-albada", "weno5-z"))]
# Each routine, and how many of its loops are scalar by design.
ROUTINES = [
    *((routine, 0) for kind in KINDS for routine in (kind.faces, kind.downwind) if routine),
    (sweep_routine(FLUXES["rusanov"].part, one_gamma), 0),
    (sweep_routine(FLUXES["hllc"].part, one_gamma), 0),
    (sweep_routine(FLUXES["hllc"].part, own_gamma), 0),
    # Curing the few cells in a shock. The loop that rates them is vectorised only with AVX-512's masks.
    (sweep_routine(FLUXES["hybrid"].part, one_gamma), 2 if get_host_cpu_features().get("avx512f") else 3),
    (limiter_routine(POSITIVITY["fallback"], one_gamma), 1),  # Mending the faces that failed.
    (sweep_routine(gas_faces, one_gamma), 1),  # Calming the cells at a heavy contact.
    (tile_routine(load_gas, one_gamma), 0),
    (tile_routine(gas_rates, one_gamma), 0),
    (wave_faces, 0),
    (stage, 1),  # The loop over the two axes.
    (tally, 0),
]


@pytest.mark.parametrize(
    ("routine", "by_design"), ROUTINES, ids=lambda value: getattr(value, "__name__", None)
)
def test_hot_loops_vectorise(routine, by_design):
    assert len(scalar_loops(routine)) <= by_design
