import json
import shlex
import time

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, check, load_case, load_scheme, solve
from sb3_fvschemes.checking import long_runs, search
from sb3_fvschemes.checking.figures import Figure
from sb3_fvschemes.checking.search import Search
from sb3_fvschemes.checking.trials import TRIALS
from sb3_fvschemes.compiling import minmod
from sb3_fvschemes.schemes.agents.contact import Contact, front_share
from sb3_fvschemes.schemes.agents.fifth_order import differences, mp5
from sb3_fvschemes.schemes.agents.signals import ROUGH
from sb3_fvschemes.schemes.catalogue import SHIPPED
from sb3_fvschemes.schemes.flow import Fronts, Smooth
from sb3_fvschemes.schemes.scheme import STEEPENED_SETTINGS
from sb3_fvschemes.schemes.slant import Slant
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.solving.solver_choice import own_settings

KINDS = {trial.kind for trial in TRIALS} | {search.LINES, search.BOXES}


@pytest.fixture
def only(monkeypatch):
    """Cuts the check to the fixed trials of some kinds."""

    def keep(*kinds):
        monkeypatch.setattr(long_runs, "TRIALS", [trial for trial in TRIALS if trial.kind in kinds])
        monkeypatch.setattr(Search, "worst", lambda _: [])

    return keep


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scheme_records_the_verdict_that_it_gets(name):
    """The whole check is slow, so all but the best scheme run with their own integrator alone."""
    scheme, is_whole = load_scheme(name), name == "rls-flow"
    verdict = check(scheme, **({} if is_whole else {"integrator": own_settings(scheme).integrator}))
    failed, recorded = set(verdict["failed"]), set(scheme.provenance["check"]["failed"])
    assert failed == recorded if is_whole else failed <= recorded
    assert {row["kind"] for row in verdict["trials"]} == KINDS
    assert len(verdict["trials"]) == len(KINDS) * (2 if is_whole else 1)


def test_it_fails_the_formula_without_a_gate(ungated_rls_5):
    verdict = check(ungated_rls_5, integrator="one-step")
    unaffected = {"heavy contacts", "oblique contacts", "eddies", "loud sound", "refined grids"}
    assert set(verdict["failed"]) == KINDS - unaffected
    assert all(row["rival_value"] <= row["limit"] for row in verdict["trials"])
    assert "blows up" in repr(verdict)
    json.dumps(verdict, allow_nan=False)


@pytest.mark.parametrize("s", [0.35, 0.4])
def test_on_lines_only_the_search_finds_a_leak_under_a_middling_steepness(leaking_gate, s, monkeypatch):
    monkeypatch.setattr(long_runs, "TRIALS", [trial for trial in TRIALS if len(trial.case.grid.cells) == 1])
    monkeypatch.setattr(Search, "worst", lambda self: [self.worst_line()])
    assert check(leaking_gate(s), integrator="one-step")["failed"] == [search.LINES]


def test_the_2d_search_finds_what_no_line_shows():
    class Leaky(Slant):
        def face(self, u, cfl, action, gate, slant):
            leak = 0.1 * slant * (1 - cfl) * (u[3] - u[2])
            return super().face(u, cfl, action, gate, 1.0, 1.0, slant, 1.0, 0.0, 1.0) + leak

    settings = SolverSettings.parse(STEEPENED_SETTINGS)
    leaky = Scheme.from_agent(Leaky())
    for is_gas in (False, True):
        trial = Search(leaky, settings, 0.95, np.random.default_rng(0)).worst_box(is_gas)
        assert trial.case.law.is_scalar != is_gas
        assert trial.measure(leaky, settings) > trial.figure.limit


def test_mp5_passes_in_every_frame_and_carries_a_ramp(only):
    only("moving frames", "carried ramps")
    assert check("mp5", flux="hybrid", integrator="one-step")["passed"]


def test_it_keeps_to_the_threads_that_it_is_allowed(only, monkeypatch):
    only("short waves")
    running, counts = [], []

    def work(*_):
        running.append(None)
        time.sleep(0.002)
        counts.append(len(running))
        running.pop()
        return 0.0

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(Figure, "measure", work)
    monkeypatch.setattr(Search, "worst", lambda _: [work() for _ in range(5)][:0])
    check("koren", integrator="one-step")
    assert max(counts) == 1


@pytest.mark.parametrize("wave", ["shear", "sound"])
def test_it_fails_anti_diffusion_that_turns_heat_into_motion(wave, only):
    only("eddies")

    class Steered(Contact):
        """It steepens every front, lone or not."""

        waves = ("contact", wave)

        def gate(self, u, rough):
            return front_share(u, rough, ROUGH)

        def face(self, u, cfl, action, gate, rough_near, rough_across):
            return super().face(u, cfl, action, gate, rough_near, rough_across, 1.0, 0.0)

    assert "eddies" in check(Scheme.from_agent(Steered(), (1,)), integrator="one-step")["failed"]


def test_it_fails_a_peak_that_creeps_up_only_in_a_stirred_gas(only):
    only("carried ramps", "stirred ramps")

    class Careless(Fronts):
        def face(self, u, cfl, action, deformation, rough):
            push = (deformation > 1e-3) * (rough > ROUGH) * minmod(u[2] - u[1], u[3] - u[2])
            return u[2] + mp5(*differences(u), cfl, push)

    failed = check(Scheme.from_agent(Careless()), integrator="one-step")["failed"]
    assert "stirred ramps" in failed
    assert "carried ramps" not in failed


def test_it_fails_an_agent_that_feeds_a_small_vortex(monkeypatch):
    monkeypatch.setattr(long_runs, "TRIALS", [trial for trial in TRIALS if trial.name == "a small vortex"])
    monkeypatch.setattr(Search, "worst", lambda _: [])
    feeding = Scheme.from_agent(Smooth(("shear",), lean=0.15), (1, 1))
    assert check(feeding, integrator="one-step")["failed"] == ["eddies"]


def test_the_command_fails_an_unlimited_scheme_and_writes_trials_that_show_it(
    cli, tmp_path, monkeypatch, only
):
    only("oblique contacts", "refined grids", "ramps")
    result = cli("check", "unlimited", "--integrator", "rk3", "--json", "--out", "failures")
    failures = [row for row in json.loads(result.out)["trials"] if not row["passed"]]
    assert result.code == 1
    assert result.err.endswith("error: unlimited is not safe on long runs\n")
    assert len(failures) == len(list((tmp_path / "failures").iterdir())) > 0

    for row in failures:
        (trial,) = [trial for trial in TRIALS if trial.name == row["trial"]]
        case = load_case(tmp_path / row["file"])
        assert case.cfl == row["cfl"]
        assert np.array_equal(case.initial_state(), trial.case.initial_state())
    command = (tmp_path / failures[0]["file"]).read_text().splitlines()[2]
    monkeypatch.chdir("failures")
    assert cli(*shlex.split(command)[2:]).code == 0
    assert (tmp_path / "failures" / "failure.png").exists()


def test_a_searched_state_grows_again_from_its_case_file(leaking_gate, tmp_path):
    scheme = leaking_gate(0.4)
    settings = SolverSettings(integrator="one-step")
    trial = Search(scheme, settings, 0.95, np.random.default_rng(1)).worst_line()
    (tmp_path / "leak.toml").write_text(trial.as_case_file([]))
    start = trial.case.initial_state()
    assert np.ptp(solve(tmp_path / "leak.toml", scheme)["u"]) > 1.5 * np.ptp(start)


def test_bad_input_is_refused_before_any_trial(refused, tmp_path):
    (tmp_path / "file").touch()
    assert "did you mean 'rls-5'" in refused("check", "rls5")
    assert "whole number" in refused("check", "mp5", "--seed", -1)
    assert "no one-step form" in refused("check", "teno5", "--integrator", "one-step")
    assert "file" in refused("check", "mp5", "--out", "file/folder")
    with pytest.raises(InputError, match="flux"):
        check("mp5", flux="none")
