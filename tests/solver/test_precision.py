"""Single precision gives what double does to its own round-off, at any scale, or else refuses."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import sb3_fvschemes as fv

ONE_STEP = {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"}


def both(case, scheme="mp5", **options):
    return [fv.solve(case, scheme, precision=precision, **options) for precision in ("double", "single")]


def gap(double, single):
    return max(abs(single[name] - own).mean() / (abs(own).max() or 1) for name, own in double.fields.items())


def blast(density=1.0, speed=1.0, length=1.0):
    """A dyed disc of another gas, under gravity, struck by a blast."""

    def initial(x, y):
        disc = np.hypot(x / length - 0.5, y / length - 0.5) < 0.2
        pressure = 1 + 9 * (abs(x / length - 0.5) > 0.4)
        return density * (1 + 3 * disc), 0 * x, 0 * x, density * speed**2 * pressure, 1.4 + 0.2 * disc, disc

    law = fv.TwoGases(tracers=["dye"], gravity=(0, -(speed**2) / length))
    return fv.Case("blast", law, initial, 0.1 * length / speed, [(0, length)] * 2, 24, boundary="wall")


@pytest.mark.parametrize(
    ("case", "scheme"),
    [
        ("sod", "rls-slant"),
        pytest.param("sod", "rls-paper", marks=pytest.mark.filterwarnings("ignore:.*rls-paper")),
        ("sod", "weno5-z"),
        ("sod", "hy-thinc"),
        ("dry-dam-break", "mp5"),
        ("shapes", "rls-twin"),
    ],
)
def test_it_differs_from_double_by_round_off_alone(case, scheme):
    double, single = both(case, scheme)
    assert 1e-10 < gap(double, single) < 2e-6
    assert (single.t, single.steps) == (double.t, double.steps)


@pytest.mark.parametrize(
    "scales", [(1e-24, 1e6, 3e18), (1e10, 1e9, 1e8), (1e-40, 1e3, 1e-40)], ids=["nebula", "core", "absurd"]
)
def test_a_gas_is_right_at_any_scale(scales):
    assert gap(*both(blast(*scales), "rls-slant", **ONE_STEP)) < 1e-5


@pytest.mark.parametrize("size", [1e-45, 1e45])
@pytest.mark.parametrize("law", [fv.Burgers(), fv.Advection()])
def test_a_scalar_is_right_at_any_scale(law, size):
    end = 0.2 / (size if isinstance(law, fv.Burgers) else 1)
    case = fv.Case("hump", law, lambda x: size * (abs(x - 0.3) < 0.1), end)
    assert gap(*both(case, "rls-twin")) < 1e-6


def test_totals_keep_to_the_round_off_of_double_precision_and_a_mirror_image_stays_one():
    case = blast().updated(end_time=2.0)
    start = case.initial_state()
    result = fv.solve(case, "rls-slant", precision="single", **ONE_STEP)
    assert result.t == 2.0
    assert result["density"].sum() == pytest.approx(start[0].sum(), rel=1e-13)
    assert (result["density"] * result["dye"]).sum() == pytest.approx(start[-1].sum(), rel=1e-13)
    assert -1e-4 < result["dye"].min() < result["dye"].max() < 1 + 1e-4
    assert np.array_equal(result["density"], result["density"][::-1])


def test_threads_change_no_bit():
    one, two = (
        fv.solve("riemann-2d-1", "rls-slant", cells=110, end_time=0.03, precision="single", threads=threads)
        for threads in (1, 2)
    )
    assert np.array_equal(one["density"], two["density"])


def slab(x):
    return 1 + (abs(x - 0.5) < 0.2), 0, 1


@pytest.mark.parametrize(
    ("law", "initial", "boundary", "cause"),
    [
        (fv.Euler(), lambda x: (1 + (x < 0.5), 1, 1e-6), "outflow", "since it is so cold and fast"),
        (fv.Euler(), slab, {"left": (1, 1e3, 1), "right": "outflow"}, "since it is so cold and fast"),
        (fv.Euler(), lambda x: (1 + 1e-6 * np.sin(x), 0, 1), "outflow", "varies by only"),
        (fv.Euler(), lambda x: (np.where(x < 0.5, 1, 1e-30), 0, 1), "outflow", "density spans too wide"),
        (fv.ShallowWater(bed=3e4), lambda x: (0.1 + (x < 0.5), 0), "wall", "bed is far greater"),
        (fv.Advection(1e40), np.sin, "outflow", "too far from 1"),
    ],
)
def test_a_flow_that_it_cannot_hold_is_refused(law, initial, boundary, cause):
    case = fv.Case("hard", law, initial, 1.0, cells=50, boundary=boundary)
    with pytest.raises(fv.InputError, match=f"{cause}.*--precision double"):
        fv.solve(case, "mp5", precision="single")


def test_so_is_one_that_grows_too_cold():
    case = fv.Case("cooling", fv.Euler(), lambda x: (1, 1, 1), 1.0, cells=8, boundary="periodic")
    with pytest.raises(fv.InputError, match=r"by t = 1 it is so cold and fast"):
        fv.solve(case.updated(source=lambda x, t, w: (0, 0, -30 * w["pressure"])), "mp5", precision="single")


def test_results_and_checkpoints_record_it(tmp_path):
    fv.solve("sod", "mp5", precision="single", out=tmp_path / "r.npz", checkpoint=tmp_path / "saved")
    assert json.loads(str(np.load(tmp_path / "r.npz")["ABOUT"]))["precision"] == "single"
    with pytest.raises(fv.InputError, match="precision was single and is now double"):
        fv.solve("sod", "mp5", checkpoint=tmp_path / "saved", resume=True)


def test_an_agents_loop_in_single_precision_can_be_the_first_that_a_process_compiles(tmp_path):
    """LLVM's binding keeps the types that it has made, which once hid a width that was NumPy's integer."""
    code = """
import sb3_fvschemes as fv
from sb3_fvschemes.schemes.agents.loops import Setting, loops_of
setting = Setting(True, coupling="entropy", in_gas=True, looks_across=True, single=True, rests=True)
print(any(loops_of(fv.load_scheme("rls-flow").agents[0].design, setting)))
"""
    environment = os.environ | {"FVSCHEMES_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr
