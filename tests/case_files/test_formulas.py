import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sb3_fvschemes import Advection, Case, InputError, evaluate, load_case, solve
from sb3_fvschemes.case_files.formula_text import CONSTANTS, read_formula
from sb3_fvschemes.case_files.formulas import Formula
from sb3_fvschemes.evaluation.references import exact_profile, reference

X = np.array([-0.5, 0.25, 2.0])
NAMES = CONSTANTS | {"x": Formula.variable("x")}
SQUARE = "[[0, 1], [0, 1]]"


@pytest.fixture
def scalar(tmp_path):
    def load(regions, cells=10, domain="[0, 1]", top='boundary = "periodic"'):
        head = f'equation = "advection"\ndomain = {domain}\ncells = {cells}\nend_time = 0.3\n{top}\n'
        (tmp_path / "mine.toml").write_text(head + "".join(f"[[region]]\n{region}\n" for region in regions))
        return load_case(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*SIN(pi*X)", 2 * np.sin(np.pi * X)),
        ("1 - x^2 + x²", np.ones(3)),
        ("-x**2", -(X**2)),
        ("2**-1 * x % 1", X / 2 % 1),
        ("0 < x <= 0.25", [0, 1, 0]),
        ("x < 0 or not x < 1", [1, 0, 1]),
        ("(x > 0) & ~(x > 1)", [0, 1, 0]),
        ("(x > 0) + (x > 1) - (x < 0)", [-1, 1, 2]),
        ("sqrt(x) if x > 0 else 7", [7, 0.5, math.sqrt(2)]),
        ("where(x > 0, min(x, 1),\n atan(x))", [math.atan(-0.5), 0.25, 1]),
    ],
)
def test_arithmetic(text, expected):
    assert pickle.loads(pickle.dumps(read_formula(text, NAMES)))(x=X) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "character 1: unknown function '__import__'"),
        ("import os", "character 1: invalid syntax"),
        ("1 + x.real", "character 5: a formula has no attributes"),
        ("np.sin(x)", "no attributes"),
        ("9**9**9**9", "character 7: this power is over the limit"),
        ("x**1e9", "character 4: this power is over the limit"),
        ("x + 999**999", "character 5: this part comes to inf"),
        ("9" * 400, "comes to inf"),
        ("x^2 + sine(x)", "character 7: unknown function 'sine' .did you mean 'sin"),
        ("x + y", "character 5: unknown name 'y'"),
        ("x + t", "unknown name 't'"),
        ("sin(x, x)", "give sin 1 plain argument"),
        ("2x", "character 1"),
        ("2(x + 1)", r"write \* to multiply"),
        ("0,5*x", "decimal point"),
        ("sin(x", "character 4: '.' was never closed"),
        ("x # 2", "character 3"),
        ("x > 0 & x < 1", "character 5: a condition must stand here"),
        ("[x for x in x]", "arithmetic and nothing else"),
        ("'a' * 9", "arithmetic and nothing else"),
        ("-" * 999 + "x", "nests over the limit"),
        ("x+" * 500 + "x", "limit of 1,000 characters"),
        ("log(x - 0.5)", r"at x = \S+, u is nan"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_the_file_the_key_and_the_place(scalar, text, message):
    with pytest.raises(InputError, match=rf"mine.toml: region 2: (u: |(?=at x)).*({message})"):
        scalar(["u = 0", f'u = "{text}"'])


@given(st.lists(st.sampled_from([*"x19.e+-*/%^<>=(),&|~ []:'", "sin(", " if ", " else ", " and ", "not "])))
def test_any_text_is_read_or_refused(words):
    try:
        assert np.shape(read_formula("".join(words), NAMES)(x=X)) in [(), (3,)]
    except InputError as error:
        assert "character" in str(error)


@pytest.mark.parametrize(
    ("regions", "top", "message"),
    [
        (['u = 1\nwhere = "x"'], "", "region 1: where: 'x' is no condition"),
        (['u = 1\nwhere = "x < 0.5"'], "", "no region covers the cells at x = 0.5"),
        (["u = 1"], '[define]\nsin = "x"', "define sin: that name is taken"),
        (
            ["u = 1"],
            '[define]\na0 = "x"\n' + "".join(f'a{k + 1} = "a{k}*a{k}"\n' for k in range(60)),
            "a9.*1,000 terms",
        ),
        ([f'u = "{"x+" * 90}x"'] * 6, "", "region 6.*1,000 terms in all"),
        ([f'u = "{"1 + " * 90}1"'] * 200, "", "50,000 characters in all"),
        (['u = "x"'] * 101, "", "100 regions"),
        (['u = "x"'], '[exact]\nu = "2*(x - t)"', "exact: at x = .* and t = 0, u is .* make them agree"),
        (["u = 1"], 'boundary = {left = {u = "1 + z"}}', "boundary left: u: .*character 5: unknown name 'z'"),
        (
            ["u = 1"],
            'boundary = {left = {u = "log(0.2 - t)"}}',
            r"boundary left: at x = -0.05, t = 0.2\d*, u is",
        ),
        (["u = 1"], 'boundary = {left = {u = 1, elsewhere = "wall"}}', "elsewhere needs where"),
        ([], '[exact]\nu = "sqrt(x - t)"', "exact: at x = .*, t = 0.3, u is nan"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_other_mistakes(scalar, regions, top, message):
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        scalar(regions, top=top)


def test_a_region_that_is_found_nowhere_gets_a_warning(scalar):
    speck = 'u = 1\nwhere = "hypot(x - 0.33, y - 0.33) < 1e-4"'
    with pytest.warns(UserWarning, match="region 2.*give it a range"):
        scalar(["u = 0", speck], domain=SQUARE)
    case = scalar(["u = 0", f"{speck}\nx = [0.3299, 0.3301]\ny = [0.3299, 0.3301]"], domain=SQUARE)
    assert case.initial_state().mean() == pytest.approx(np.pi * 1e-8, rel=1e-4)


@pytest.mark.parametrize(
    ("domain", "text", "function"),
    [
        ((0, 1), "sin(2*pi*x)", lambda x: np.sin(2 * np.pi * x)),
        ([[0, 1], [0, 1]], "sin(2*pi*(x + y))", lambda x, y: np.sin(2 * np.pi * (x + y))),
    ],
)
def test_a_sine_has_the_errors_of_the_same_case_in_python(scalar, domain, text, function):
    in_file = scalar([f'u = "{text}"'], 24, list(domain))
    in_python = Case("python", Advection(), function, 0.3, domain, 24, boundary="periodic")
    if in_python.grid.dimensions == 2:  # There a bare function is sampled at the centres.
        assert np.array_equal(in_python.initial_state()[0], function(*np.ix_(*in_python.grid.centres)))
        in_python = in_python.updated(exact=lambda x, y, t: function(x - t, y - t))
    found = evaluate("weno5-z", cases=[in_file, in_python])["schemes"]["weno5-z"]["cases"]
    for key in ("error", "variation_excess"):
        assert found["mine"][key] == pytest.approx(found["python"][key], rel=1e-9)
    dimensions = in_file.grid.dimensions
    exact = function(*np.ix_(*in_file.grid.centres)) * np.sinc(1 / 24) ** dimensions
    assert in_file.initial_state()[0] == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "integral"),
    [
        ("x * (x < 1/3)", lambda x: np.minimum(x, 1 / 3) ** 2 / 2),
        ("abs(x - 0.333)", lambda x: (x - 0.333) * np.abs(x - 0.333) / 2),
        ("sign(x - 0.301)", lambda x: np.abs(x - 0.301)),
        ("tanh(300*(x - 0.42))", lambda x: np.log(np.cosh(300 * (x - 0.42))) / 300),
    ],
)
def test_cells_with_a_jump_a_kink_or_a_thin_layer_hold_true_averages(scalar, text, integral):
    case = scalar([f'u = "{text}"'])
    assert case.initial_state()[0] == pytest.approx(10 * np.diff(integral(case.grid.edges[0])), abs=1e-9)


def test_a_disc_has_its_area_in_every_cell_and_stays_symmetric(scalar):
    def under_arc(x, y):  # The area of the disc's part in [0, x] × [0, y].
        x, y = np.minimum(x, 0.7), np.minimum(y, 0.7)
        corner = np.minimum(x, np.sqrt(0.49 - y**2 + 1e-16))
        sector = [(s * np.sqrt(0.49 - s**2 + 1e-16) + 0.49 * np.arcsin(s / 0.7)) / 2 for s in (corner, x)]
        return corner * y + sector[1] - sector[0]

    case = scalar(["u = 0", 'u = 1\nwhere = "x**2 + y**2 < 0.49"'], 16, SQUARE)
    (found,) = case.initial_state()
    exact = np.diff(np.diff(under_arc(*np.ix_(*case.grid.edges)), axis=0), axis=1) * 16**2
    assert found == pytest.approx(exact, abs=1e-4)
    assert np.array_equal(found, found.T)


def test_a_file_with_an_exact_solution_needs_no_region(scalar):
    case = scalar([], top='[define]\ns = "x - t"\n[exact]\nu = "s**2"')
    assert case.initial_state().mean() == pytest.approx(1 / 3)
    assert reference(case.updated(end_time=0.5, cells=7)).mean() == pytest.approx(1 / 12)
    assert exact_profile(case.updated(domain=(0, 2))) is None


@pytest.mark.filterwarnings("error")
def test_a_side_that_varies_in_time_sends_in_its_wave(scalar):
    wave = 'u = "sin(2*pi*(x - t))"'
    case = scalar([], 50, top=f'boundary = {{left = {{{wave}}}, right = "non-reflecting"}}\n[exact]\n{wave}')
    found = solve(pickle.loads(pickle.dumps(case)), "mp5", integrator="rk3", end_time=1.3)
    assert found["u"][:45] == pytest.approx(np.sin(2 * np.pi * (found.x[:45] - 1.3)), abs=2e-3)


def test_a_fingerprint_tells_sides_apart_and_not_their_copies(scalar):
    written = [
        scalar(["u = 0"], top=f'boundary = {{left = {{u = "{u}"}}, right = "outflow"}}')
        for u in ("t", "T", "2*t")
    ]
    in_python = [written[0].updated(boundary=lambda x, t, k=k: k * t) for k in (1, 1, 2)]
    for first, copy, other in (written, in_python):
        assert first.fingerprint() == copy.fingerprint() != other.fingerprint()


def test_version_2_opens(samples):
    case = load_case(samples / "case-v2.toml")
    left, right, bottom, _ = case.sides
    assert case.law.gamma == 5 / 3
    assert right == "non-reflecting"
    assert bottom.steady
    assert not left.steady
    assert left.state(0, 2, np.pi / 2) == (5, 4, 0, 1)
    assert bottom.where(X, 0, 0).tolist() == [
        True,
        True,
        False,
    ]
    assert 2 * case.initial_state()[0].mean() == pytest.approx(8 / 3 + np.pi / 16, rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_the_manuals_case_files_run(root, tmp_path):
    bubble, wave = re.findall(r"```toml\n(.*?)```", (root / "docs" / "case-files.md").read_text(), re.DOTALL)
    for name, text in [("bubble.toml", bubble), ("wave.toml", wave)]:
        (tmp_path / name).write_text(text)
    assert solve(tmp_path / "bubble.toml", cells=16)["pressure"].max() > 5  # The stream has hit the bubble.
    assert evaluate("mp5", cases=[tmp_path / "wave.toml"])["schemes"]["mp5"]["cases"]["wave"]["error"] < 1e-3
