"""A side that moves gives one result, whether formulas, a function, compiled steps or Python's run it."""

import numpy as np
import pytest

import sb3_fvschemes as fv
from sb3_fvschemes.solver import assembly

JET = """
equation = "euler"
tracers = ["dye"]
domain = [[0, 1], [0, 1]]
cells = 16
end_time = 0.3

[boundary]
right = "outflow"
bottom = "wall"
top = "wall"

[boundary.left]
where = "abs(y - 0.5) < 0.1 + t"
density = "1 + 0.3 * sin(20 * t + x)**2"
velocity = ["2 * min(1, 10 * t)", 0]
pressure = 1
dye = "{dye}"

[[region]]
density = 1
velocity = [0, 0]
pressure = 1
dye = 0
"""


def jet(tmp_path, dye="min(1, 5 * t)"):
    (tmp_path / "jet.toml").write_text(JET.format(dye=dye))
    return fv.load_case(tmp_path / "jet.toml")


def values(case, **options):
    return np.array(list(fv.solve(case, "mp5", **options).fields.values()))


@pytest.mark.parametrize("integrator", ["one-step", "rk3"])
def test_threads_take_the_steps_in_python_and_change_no_bit(tmp_path, monkeypatch, integrator):
    monkeypatch.setattr(assembly, "_CELLS_PER_THREAD", 1)
    one, two = (values(jet(tmp_path), integrator=integrator, threads=threads) for threads in (1, 2))
    assert np.array_equal(one, two)
    assert 0.9 < one[-1].max() <= 1 + 1e-12


def test_formulas_that_cannot_be_recorded_give_the_same(tmp_path):
    assert values(jet(tmp_path, "min(1, 5 * t) + floor(t)")) == pytest.approx(
        values(jet(tmp_path)), abs=1e-11
    )


def test_a_function_may_change_between_steps():
    knob = {"u": 0.0}
    sides = {"left": lambda x, t: knob["u"], "right": "outflow"}
    case = fv.Case("knob", fv.Advection(), lambda x: 0 * x, 1.0, boundary=sides)
    result = fv.solve(case, "mp5", progress=lambda share: knob.update(u=float(share >= 0.5)))
    assert result["u"].mean() == pytest.approx(0.5, abs=0.01)
