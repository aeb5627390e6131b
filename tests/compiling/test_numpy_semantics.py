"""A record computes what NumPy computes on arrays, or the formula is refused by name."""

import itertools
import random

import numpy as np
import pytest

from sb3_fvschemes import Agent, InputError, Scheme, check_agent, export
from sb3_fvschemes.compiling import symbols
from sb3_fvschemes.compiling.functions import Unknown, record_function

RNG = np.random.default_rng(0)
A, B = np.hstack([RNG.normal(size=(2, 200)), np.array(list(itertools.product([-1.0, 0.0, 2.0], repeat=2))).T])


def clipped_in_place(a, b):
    np.clip(a, -1, b, out=a)
    return a


def divided_where_it_can(a, b):
    ratio = np.zeros_like(a)
    np.divide(a, b, out=ratio, where=b != 0)
    return ratio


def summed_in_place(a, b):
    total = 0
    for term in (a, b, a * b):
        total += term
    return total * a


def copied_first(a, b):
    one, other = a.copy(), 1 * a
    one *= b
    other -= b
    return one + other + a


def masked_in_place(a, b):
    mask = a > 0
    mask &= b > 0
    mask |= a < -1
    return ~mask


def is_rising(a, b):
    return b > a


def same(a):
    return a


def through_an_alias(a, b):
    np.negative(b, out=same(a))
    return a


def changed_by_a_helper(a, b):
    clipped_in_place(a, b)
    return a


def read_after_its_alias_changed(a, b):
    other = a
    other += b
    return a


def doubled(a):
    a *= 2
    return a


def cast_in_place(a, b):
    count = 1 * (a > 0)
    count /= 2
    return count


COMPUTED = [
    clipped_in_place,
    divided_where_it_can,
    summed_in_place,
    copied_first,
    masked_in_place,
    through_an_alias,
    changed_by_a_helper,
    lambda a, b: np.multiply(np.sign(a), abs(b), out=0 * a, where=a * b > 0),
    lambda a, b: np.add(a, 1, b),
    lambda a, b: np.clip(a, min=-0.5, max=b) + np.clip(a, a_min=b, a_max=None) + np.clip(b, max=0),
    lambda a, b: sum([a > 0, b > 0, a > b]),
    lambda a, b: (a > 0) * (b > 0) - 2 * ((a > 0) ^ (b > 0)),
    lambda a, b: ~np.maximum(a > 0, b > 0) & ~np.where(a > b, a > 1, b > 1),
    lambda a, b: ~is_rising(a, b) | is_rising(b, 1.0),
    lambda a, b: (a > 0).astype(float) + (b > 0).astype(int) / 2 + a.astype(bool),
    lambda a, b: 2 ** (1 * (a > 0) + (b > 0)) + (a > 0) / 4,
    lambda a, b: np.full_like(a, 3) + np.ones_like(a > 0, dtype=float) + np.add(a, b, dtype=float),
    lambda a, b: np.hypot(1e-200 * a, 1e-200 * b) * 1e200 + np.expm1(-3000 * abs(a)),
    lambda a, b: np.clip(a, 0, np.inf) + np.minimum(np.where(b > 0, np.inf, b), 3),
    lambda a, b: np.logical_xor(a, b > 0) + np.float32(0.1) * a,
]
REFUSED = [
    (read_after_its_alias_changed, "changed in place"),
    (lambda a, b: doubled(a) + a, "changed in place"),
    (cast_in_place, "will not write into int64"),
    (lambda a, b: (a > 0) + (b > 0), "adds two conditions"),
    (lambda a, b: np.sum([a > 0, b > 0]), "adds two conditions"),
    (lambda a, b: (a > 0) - (b > 0), "NumPy itself refuses this np.subtract"),
    (lambda a, b: -(a > 0), "NumPy itself refuses this np.negative"),
    (lambda a, b: ~a, "NumPy itself refuses this np.invert"),
    (lambda a, b: ~(1 * (a > 0)), "np.invert works in int64"),
    (lambda a, b: 2 * (a > 0) & 1, "np.bitwise_and works in int64"),
    (lambda a, b: np.reciprocal(1 + (a > 0)), "np.reciprocal works in int64"),
    (lambda a, b: (1 + (a > 0)) ** -1, "NumPy itself refuses this np.power"),
    (lambda a, b: a // b, "np.floor_divide cannot"),
    (lambda a, b: np.exp(a > 0), "float16"),
    (lambda a, b: np.add(a, b, dtype=np.float32), "float32"),
    (lambda a, b: np.full_like(a > 0, 0.5), "works in bool"),
    (lambda a, b: a.astype(int), r"astype\(int64\) rounds"),
    (lambda a, b: a * 1j, "complex128"),
    (lambda a, b: np.add(a, b, casting="unsafe"), "with casting="),
    (lambda a, b: np.add(a, b, where=a > 0), "needs an out="),
    (lambda a, b: np.where(a), "give a condition and two"),
    (lambda a, b: np.maximum.reduce(a), "np.maximum.reduce cannot"),
]


def in_an_agent(formula):
    class Own(Agent):
        cells, actions = 3, 0

        def face(self, u):
            return u[1] + formula(u[1] - u[0], u[2] - u[1])

    return Own()


def by_name(formula, a, b):
    return record_function(formula, "formula", {"a": Unknown(), "b": Unknown()}, True).function(a, b)[0]


def as_a_system_is(formula, a, b):
    """With no names, and then step by step from the loop's record."""
    values = []
    for operation, *operands in symbols.record({0: formula(*(symbols.Symbol("read", k) for k in (0, 1)))})[
        :-1
    ]:
        leaves = {"number": lambda x: x, "read": lambda k: (a, b)[k]}
        is_leaf = operation in leaves
        values.append(
            leaves[operation](*operands)
            if is_leaf
            else symbols.apply(operation, *(values[k] for k in operands))
        )
    return values[-1]


@pytest.mark.filterwarnings("ignore:Own.face")
@pytest.mark.parametrize("formula", COMPUTED)
def test_it_is_computed(formula):
    expected = pytest.approx(np.float64(formula(A.copy(), B.copy())), abs=1e-13)
    assert by_name(formula, A, B) == expected
    assert Scheme.from_agent(in_an_agent(formula)).faces(-A, 0, B)[1] == expected
    if formula is not COMPUTED[7]:  # A system takes its 0 * a for a plain number.
        assert as_a_system_is(formula, A, B) == expected


@pytest.mark.parametrize(("formula", "message"), REFUSED)
def test_it_is_refused_by_name(formula, message):
    for attempt in (
        lambda: check_agent(in_an_agent(formula)),
        lambda: Scheme.from_face(lambda z, a, b, c, d: formula(a, b)),
        lambda: as_a_system_is(formula, A, B),
    ):
        with pytest.raises(InputError, match=message):
            attempt()


def test_random_formulas_of_mixed_types_are_numpys_or_refused():
    rng = random.Random(0)
    names = [
        "add",
        "subtract",
        "multiply",
        "minimum",
        "maximum",
        "less",
        "equal",
        "bitwise_and",
        "bitwise_or",
        "logical_or",
    ]
    functions = [getattr(np, name) for name in [*names, "negative", "invert", "absolute", "sign", "square"]]

    def formula(depth):
        if not depth:
            return rng.choice([lambda a, b: a, lambda a, b: -b, lambda a, b: a > 0, lambda a, b: b < a])
        function = rng.choice(functions)
        parts = [formula(rng.randrange(depth)) for _ in range(function.nin)]
        if function.nin == 2 and rng.random() < 0.3:
            constant = rng.choice([1, 2, True, 0.5])
            parts[rng.randrange(2)] = lambda a, b: constant
        return lambda a, b: function(*(part(a, b) for part in parts))

    computed = 0
    for each in (formula(4) for _ in range(600)):
        try:
            found = by_name(each, A, B), as_a_system_is(each, A, B)
        except InputError:
            continue
        computed += 1
        assert all((values == each(A, B)).all() for values in found)
    assert computed > 200


def counting(a, b, calls=[]):  # noqa: B006
    calls.append(None)
    return len(calls) * a


@pytest.mark.parametrize(
    "formula",
    [counting, lambda a, b: a if isinstance(a, float | np.ndarray) else b, lambda a, b: RNG.random() * a],
)
def test_a_source_that_its_record_cannot_follow_is_caught(formula):
    for attempt in (check_agent, Scheme.from_agent):
        with pytest.raises(InputError, match=r"Own\.face: NumPy gives .*, the record"):
            attempt(in_an_agent(formula))


def test_a_stencil_refuses_what_an_array_would_do_otherwise():
    for misuse in (lambda u: (2 * u)[2], lambda u: (u[:2] + u[1:])[0]):
        with pytest.raises(InputError, match="is a tuple"):
            record_function(misuse, "face", {"u": Unknown(3)})


def test_a_face_formula_sees_the_cells_own_values():
    floored = Scheme.from_face(lambda a, b, c, d, e, cfl: np.maximum(c + (1 - cfl) * (d - b) / 4, 0.1))
    cells = RNG.random((5, 100)) ** 4
    for cfl in (0, 0.5):
        expected = np.maximum(cells[2] + (1 - cfl) * (cells[3] - cells[1]) / 4, 0.1)
        assert floored.faces(*cells, cfl=cfl)[1] == pytest.approx(expected, abs=1e-15)


def test_an_infinity_runs_but_is_not_written(tmp_path):
    scheme = Scheme.from_limiter(lambda r: min(r if r > 0 else 0, np.where(r > 9, np.inf, 1), 2))
    assert scheme.increment([0.5, 3, 10], 1) == pytest.approx([0.25, 0.5, 1])
    for write in (lambda: scheme.save(tmp_path / "a.json"), lambda: export(scheme, "c")):
        with pytest.raises(InputError, match="holds an infinity"):
            write()
