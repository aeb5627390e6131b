"""The manual's example of a user's system, and the mistakes that can be made in it."""

import re

import numpy as np
import pytest

from sb3_fvschemes import Case, InputError, check_system, evaluate, load_case, solve
from sb3_fvschemes.cases.profiles import two_states

CASE = """
equation = "isothermal.py"
domain = [0, 1]
cells = 100
end_time = 0.2
boundary = "wall"
parameters = { sound_speed = 2 }

[[region]]
density = "1 + (x < 0.5)"
velocity = 0
"""


@pytest.fixture(scope="module")
def source(root):
    return re.search(r"```python\n(.*?)```", (root / "docs" / "systems.md").read_text(), re.DOTALL)[1]


@pytest.fixture
def written(source, tmp_path):
    """The case, after some edits to the system's file."""

    def write(*edits):
        text = source
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "isothermal.py").write_text(text)
        (tmp_path / "case.toml").write_text(CASE)
        return load_case(tmp_path / "case.toml")

    return write


def test_the_example_is_short_and_right(source, written):
    assert len(source.splitlines()) < 60
    assert check_system(written().law) is None


def test_it_has_the_shock_that_theory_gives(written, method):
    """Streams that meet at ±u leave a density m², where m - 1/m = u/c."""
    case = Case("collision", written().law, two_states((1, 3), (1, -3)), 0.2, cells=400)
    density = solve(case, **method)["density"]
    assert np.median(density[140:260]) == pytest.approx(4, rel=3e-3)
    assert density.mean() == pytest.approx(1 + 6 * 0.2, rel=1e-12)


def test_in_2d_it_conserves_and_keeps_its_symmetry_on_any_threads(written):
    def disc(x, y):
        return 1 + (np.hypot(x, y) < 0.5), 0, 0

    case = Case("disc", written().law, disc, 0.05, [(-0.6, 0.6)] * 2, 110, boundary="wall")
    one, two = (solve(case, "rls-twin", integrator="rk3", threads=n) for n in (1, 2))
    assert np.array_equal(one["density"], two["density"])
    assert one["velocity_x"] == pytest.approx(one["velocity_y"].T, abs=1e-9)
    assert one["density"].mean() == pytest.approx(case.initial_state()[0].mean(), rel=1e-13)


def test_shear_at_rest_is_not_smeared(written, solver):
    case = Case("shear", written().law, lambda x, y: (1, 0, x < 0.5), 0.2, [(0, 1)] * 2, (20, 4))
    assert np.unique(solve(case, "rls-twin", **solver)["velocity_y"].round(12)).tolist() == [0, 1]


def test_a_smooth_flow_is_second_order(written, order, solver):
    def wave(x):
        return 1 + 0.1 * np.sin(2 * np.pi * x), 0.3

    assert order(Case("wave", written().law, wave, 0.1, boundary="periodic"), 100, **solver) > 1.9


def test_an_edit_runs_no_stale_code_and_finds_no_stale_reference(written):
    def figures(case):
        error = evaluate("koren", cases=[case], cells=1600)["schemes"]["koren"]["cases"]["case"]["error"]
        return solve(case, "koren")["density"], error

    before, error = figures(written())
    after, edited_error = figures(written(("return self.sound_speed**2 * density", "return 3 * density")))
    assert np.abs(after - before).max() > 0.05
    assert max(error, edited_error) < 2e-3


def test_every_command_takes_it(written, cli, tmp_path):
    written()
    outputs = ["--out", "r.npz", "--out", "r.vti", "--plot", "r.gif", "--snapshots", 2]
    assert cli("solve", "case.toml", "--scheme", "rls-twin", *outputs).code == 0
    assert np.load(tmp_path / "r.npz")["snapshots_density"].shape == (3, 100)
    assert "rls-twin" in cli("converge", "case.toml", "rls-twin", "--cells", 20, 40).out


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("density, mu / density", "density, mu"), "primitive does not invert conserved in velocity_x"),
        (("density * u * v", "density * u * u"), "flux is not consistent with wave 0, in velocity_y"),
        (("u - c, u, u + c", "u - c, u, u + 2 * c"), "speeds gives .* for wave 2, but flux moves it at"),
        (("(leftward + rightward) / 2", "(leftward + rightward)"), "to_waves does not invert from_waves"),
        (
            (
                "    def speeds(",
                "    def riemann_flux(self, left, right):\n        return left\n\n    def speeds(",
            ),
            "riemann_flux is not consistent",
        ),
        (("u - c, u, u + c", "u - c, u + c"), "speeds must give a tuple of 3"),
        (
            ("u - c, u, u + c", "u - c, u if u > 0 else 0, u + c"),
            "speeds.*cannot branch on a state; use np.where",
        ),
        (("def flux(", "def fluxes("), "has no method flux"),
        (('"shear"', '"sheer"'), "did you mean 'shear'"),
        (("import dataclass", "import dataclas"), "isothermal.py fails with ImportError"),
        (("sound_speed: float", "speed: float"), "parameters do not fit"),
    ],
)
def test_a_mistake_is_named(written, edit, message):
    with pytest.raises(InputError, match=message):
        check_system(written(edit).law)


@pytest.mark.parametrize(
    "line", ["density, u, v = w", "density, mu, mv = q", "u, c = w[1], self.sound_speed"]
)
def test_a_method_that_raises_is_one_line(written, refused, line):
    with pytest.raises(InputError):
        written((line, "raise KeyError('oops')"))
    assert re.search(r"toml: IsothermalGas.\w+ fails with KeyError.*line \d+", refused("solve", "case.toml"))
