"""Runs every kind of solve with each array against a page that cannot be touched, so a stray access crashes.

A last line of "done" says that all went well. Otherwise the last line names the run that crashed.
"""

import ctypes
import mmap
import sys
import threading
import warnings
from itertools import product
from types import SimpleNamespace

import numpy as np
from numpy.lib.array_utils import byte_bounds

import sb3_fvschemes as fv
from sb3_fvschemes import compiling
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.solver import assembly
from sb3_fvschemes.solver.sides import Prescribed

PAGE = mmap.PAGESIZE
LIBC = ctypes.CDLL(None)
guard = SimpleNamespace(at_end=False)
# A routine gets copies, so threads share no counter. One must not copy what another has half written back.
ONE_AT_A_TIME = threading.RLock()


def guarded_copy(array):
    """An array may have one spare vector at each end, if what it is a view of has that room."""
    own, whole = byte_bounds(array), byte_bounds(np.asarray(array if array.base is None else array.base))
    lead, spare = (min(abs(end - outer), 8 * compiling.LANES) for end, outer in zip(own, whole))
    size = lead + array.nbytes + spare
    inner = -(-size // PAGE) * PAGE
    memory = np.frombuffer(mmap.mmap(-1, inner + 2 * PAGE), np.uint8)
    for offset in (0, PAGE + inner):
        assert LIBC.mprotect(ctypes.c_void_p(memory.ctypes.data + offset), ctypes.c_size_t(PAGE), 0) == 0
    first = PAGE + lead + (inner - size) * guard.at_end
    copy = memory[first : first + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def guarded(routine):
    def call(*arguments):
        moved = {}

        def move(value):
            if isinstance(value, tuple):
                return getattr(value, "_make", tuple)(map(move, value))
            if not isinstance(value, np.ndarray) or not value.size:
                return value
            key = byte_bounds(value), value.shape
            if key not in moved:
                copy = guarded_copy(value)
                moved[key] = value, copy.copy(), copy
            return moved[key][2]

        with ONE_AT_A_TIME:
            result = routine(*map(move, arguments))
            for array, before, after in moved.values():  # Only what it wrote, since arrays may overlap.
                if (changed := (before != after) & ((before == before) | (after == after))).any():
                    np.copyto(array, after, where=changed)
        return result

    return call


class Isothermal(fv.System):
    variables = ("density", "velocity")
    vectors = ("velocity",)
    positive = ("density",)
    waves = ("sound", "shear", "sound")

    def conserved(self, w):
        return w[0], w[0] * w[1], w[0] * w[2]

    def primitive(self, q):
        return q[0], q[1] / q[0], q[2] / q[0]

    def flux(self, w):
        return w[0] * w[1], w[0] * (w[1] * w[1] + 1), w[0] * w[1] * w[2]

    def speeds(self, w):
        return w[1] - 1, w[1], w[1] + 1

    def to_waves(self, w, change):
        return change[0] - w[0] * change[1], change[2], change[0] + w[0] * change[1]

    def from_waves(self, w, strengths):
        return (strengths[0] + strengths[2]) / 2, (strengths[2] - strengths[0]) / (2 * w[0]), strengths[1]


class Curious(fv.Agent):
    """The widest stencil, with every signal."""

    cells = 9

    def observe(self, u, rough, rough_near, one_way, prominence, pure, closing):
        return np.sign(u[8] - u[0]), rough, rough_near, one_way, prominence, pure, closing

    def gate(self, rough_across, edge_across, stray_across, slant, deformation):
        return 1 + rough_across + edge_across + stray_across + slant + deformation

    def face(self, u, action):
        return u[4] + 0.1 * action[0] * np.clip(u[5] - u[4], -abs(u[4] - u[3]), abs(u[4] - u[3]))


def laws(dimensions):
    def field(*position):
        return [np.sin(6 * x) for x in position[::-1]]

    return [
        fv.Euler(),
        fv.Euler(tracers=["dye"]),
        fv.TwoGases(tracers=["a", "b"], gravity=(-1.0,) * dimensions),
        fv.ShallowWater(bed=lambda *position: np.sin(5 * sum(position))),
        Isothermal(),
        fv.Advection(),
        fv.Advection(field),
        fv.Burgers(),
        fv.ScalarLaw(lambda u: u**3, (0, 2)),
    ]


def rough_state(law, dimensions):
    """Jumps everywhere, and strong ones, so that every gate and limiter has work."""

    def state(*arguments):
        phase = 37 * arguments[0] + 23 * arguments[dimensions - 1] ** 2
        noise = {name: np.sin((k + 1) * phase) for k, name in enumerate(law.given_fields(dimensions))}
        return [
            20**value if name in (*law.positive[:2], "depth") else 1.5 + 0.3 * value * (-9) ** ("vel" in name)
            for name, value in noise.items()
        ]

    return state


def random_case(rng, law, dimensions):
    state = rough_state(law, dimensions)
    kinds = ["outflow", "periodic", tuple(float(v) for v in state(*[0.3] * dimensions)), state]
    kinds += ["wall"] * bool(law.vectors) + ["non-reflecting"] * law.has_far_field
    sides = []
    for _ in range(dimensions):
        pair = [kinds[k] for k in rng.integers(len(kinds), size=2)]
        sides += ["periodic"] * 2 if "periodic" in pair else pair
    sides = [Prescribed(side, steady=True) if callable(side) else side for side in sides]
    cells = [int(n) for n in rng.choice([1, 2, 3, 7, 13, 33] + [131] * (dimensions == 1), dimensions)]
    boundary = dict(zip(("left", "right", "bottom", "top"), sides))
    return fv.Case("rough", law, state, 0.02 / max(cells), [(0, 1)] * dimensions, cells, boundary=boundary)


def main(part, parts):
    machine_code = compiling._machine_code
    compiling._machine_code = lambda *routine: Guarded(machine_code(*routine))
    assembly._CELLS_PER_THREAD = 1
    warnings.simplefilter("ignore")
    own = fv.Scheme.from_face(lambda z, a, b, c, d, cfl: b + (1 - cfl) * np.clip(c - a, -0.01, 0.01))
    names = ["rls-a", "mp5", "weno5-z", "hy-thinc", "mp5-thinc", "rls-twin"]
    schemes = [*map(fv.load_scheme, names), own]
    actor = Network([(np.full((40, 7), 0.1), np.zeros(40), "relu"), (np.full((1, 40), 0.01), [0], "tanh")])
    schemes.append(fv.Scheme.from_agent(Curious(), actor))
    rng = np.random.default_rng(part)
    for scheme, guard.at_end in product(schemes, (False, True)):
        for cfl in (0, 0.4)[: 1 + scheme.has_one_step]:
            scheme.faces(*rng.random((scheme.footprint, 3)), cfl=cfl)
    for scheme, integrator, dimensions in product(schemes, ("one-step", "rk2", "rk3"), (1, 2)):
        for law in laws(dimensions)[part::parts]:
            if integrator == "one-step" and not scheme.has_one_step:
                continue
            case = random_case(rng, law, dimensions)
            settings = {"integrator": integrator, "flux": rng.choice(["rusanov", "hllc", "hybrid"])}
            settings["variables"] = "primitive" if integrator == "rk2" else "characteristic"
            settings["precision"] = "single" if integrator == "one-step" and rng.random() < 0.3 else "double"
            print(case, law.tracers, scheme.name, settings, case.boundary, flush=True)
            found = []
            for guard.at_end, threads in ((False, 1), (True, 1), (bool(rng.integers(2)), 3)):
                found.append(list(fv.solve(case, scheme, threads=threads, **settings).fields.values()))
            # A read that strays into another row of the same array would make the result depend on the tiles.
            assert np.array_equal(found[0], found[1])
            assert np.array_equal(found[0], found[2])
    print("done")


class Guarded:
    def __init__(self, code):
        self._code = code
        self.entry_point = guarded(code.entry_point)

    def __getattr__(self, name):
        return getattr(self._code, name)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
