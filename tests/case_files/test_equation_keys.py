import numpy as np
import pytest

from sb3_fvschemes import InputError, TwoGases, load_case, solve, train
from sb3_fvschemes.catalogue.lookup import FLOWS

GRID = "domain = [0, 1]\ncells = 20\nend_time = 0.1\n"
AIR = "[[region]]\ndensity = 1\nvelocity = 0\npressure = 1\n"
WATER = '[[region]]\ndepth = "1 - bed"\nvelocity = 0\n'
NEW = ["dye-tube", "two-gas-tube", "rotation", "swirl", "rayleigh-taylor", "helium-bubble"]
NEW += ["dam-break", "dry-dam-break", "lake-at-rest"]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "case.toml").write_text(text)
        return load_case(tmp_path / "case.toml")

    return write_and_read


def test_version_3_opens(samples):
    case = load_case(samples / "case-v3.toml")
    start = solve(case, end_time=0)
    assert isinstance(case.law, TwoGases)
    assert start["gamma"][[0, -1]] == pytest.approx([1.4, 5 / 3])
    assert start["pressure"] == pytest.approx(1 / start["gamma"])
    assert start["dye"][:20] == pytest.approx(start.x[:20])
    assert solve(case, "rls-twin")["velocity_x"][5] < 0


def test_version_4_opens(samples):
    result = solve(samples / "case-v4.toml", "rls-twin")
    assert result.steps == 200
    assert result["velocity_x"][32] < 0.5 * result["velocity_x"][8]


@pytest.mark.parametrize("name", NEW)
def test_each_standard_flow_is_solved_drawn_and_compared(name, cli):
    small = ["--cells", 12, "--end-time", 0.05]
    outputs = ["--plot", "a.gif", "--plot", "a.png", "--out", "a.csv", "--out", "a.pvd", "--snapshots", 1]
    assert cli("solve", name, "--scheme", "rls-twin", *small, *outputs).code == 0
    assert "rls-twin" in cli("converge", name, "rls-twin", "--cells", 8, 16, *small[2:]).out


@pytest.mark.parametrize("name", ["dye-tube", "two-gas-tube", "lake-at-rest"])
@pytest.mark.parametrize("ending", ["npz", "csv"])
def test_a_result_starts_the_next_run(name, ending, read, tmp_path):
    first = solve(name, "rls-twin", end_time=0.05)
    first.save(tmp_path / f"first.{ending}")
    top = FLOWS[name].read_text().partition("\n[")[0]
    top = top.replace('"euler"', '"two-gases"') if "gas" in name else top
    again = solve(read(f'{top}\ninitial = "first.{ending}"'), end_time=0)
    for field, values in first.fields.items():
        assert again[field] == pytest.approx(values, abs=1e-14)


def test_a_results_time_can_be_kept(read, tmp_path):
    top = f'equation = "advection"\nspeed = "4*t"\nboundary = "periodic"\n{GRID}'.replace("20", "100")
    whole = read(top + '[[region]]\nu = "sin(2*pi*x)"').updated(end_time=0.5)
    solve(whole, "mp5", end_time=0.3, integrator="rk3").save(tmp_path / "half.npz")
    rest = read(top.replace("0.1", "0.5") + 'initial = "half.npz"\nstart_time = "result"')
    result = solve(rest, "mp5", snapshots=2, integrator="rk3")
    assert result.times == pytest.approx([0.3, 0.4, 0.5])
    assert result["u"] == pytest.approx(-np.sin(2 * np.pi * result.x), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('equation = "euler"\ntracers = ["dye"]\n' + AIR, "region 1: dye is missing"),
        ('equation = "euler"\n' + AIR + "dye = 1", "unknown key 'dye'"),
        ('equation = "euler"\ntracers = 3\n' + AIR, "a tracer is named 3"),
        ('equation = "euler"\n' + AIR + "gamma = 1", "gamma is 1; it must be greater"),
        ('equation = "euler"\ngravity = [0, -1]\n' + AIR, "gravity must be one value in 1-D"),
        ('equation = "euler"\ngravity = "log(x - 0.5)"\n' + AIR, "gravity is nan at x = "),
        ('equation = "advection"\nspeed = "1/x"\n[[region]]\nu = 1', "speed is inf at x = 0"),
        ('equation = "advection"\ngravity = 1\n[[region]]\nu = 1', 'gravity belongs to equation = "euler"'),
        ('equation = "shallow-water"\nbed = "2*x"\n' + WATER, "depth is -.*; it must be from 0"),
        ('equation = "shallow-water"\nbed = "t"\n' + WATER, "bed depends on t"),
        ('equation = "shallow-water"\ntracers = ["dye"]\n' + WATER, "tracers belongs to equation"),
        ('equation = "shallow-water"\ngravity = -9.81\n' + WATER, "give one positive number"),
        ('equation = "shallow-water"\nboundary = "non-reflecting"\n' + WATER, "no non-reflecting side"),
        ('equation = "shallow-water"\n' + AIR, "unknown key 'density'.*choose from depth"),
        ('equation = "shallow-water"\nmanning = -1\n' + WATER, "manning is -1; it must be 0 or more"),
        ('equation = "shallow-water"\nmanning = "t"\n' + WATER, "manning depends on t"),
        ('equation = "euler"\nmanning = 0.03\n' + AIR, "manning belongs to equation"),
        ('equation = "euler"\nmax_time_step = -1\n' + AIR, "max_time_step is -1, but it should be greater"),
        ('equation = "water"\n' + WATER, "unknown equation 'water'"),
        ('equation = "euler"\nstart_time = 0.05\n' + AIR, "start_time needs initial"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(GRID + text)


@pytest.mark.parametrize(
    "title", ["Speed test", "Boundary layer test", "Initial step problem", "gravity wave"]
)
def test_a_title_may_start_with_a_keys_word(read, title):
    assert read(f'{title}\nequation = "euler"\n{GRID}{AIR}').law.gamma == 1.4


@pytest.mark.parametrize(
    "line", ["gamma 1.667", "Gamma 5/3", "boundary periodic", "end time 0.2", "gama 1.667"]
)
def test_a_key_and_a_value_are_no_title(read, line):
    with pytest.raises(InputError, match="Expected '='"):
        read(f'{line}\nequation = "euler"\n{GRID}{AIR}')


def test_training_refuses_them(tmp_path):
    with pytest.raises(InputError, match="not a plain scalar law or one gas"):
        train("smoke", case="dam-break", out=tmp_path / "run")
