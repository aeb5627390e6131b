import pickle

import pytest

from sb3_fvschemes import Burgers, Case
from sb3_fvschemes.catalogue.lookup import load_case
from sb3_fvschemes.support.quadrature import GAUSS, OTHER_ROUNDINGS

RAMP = 'equation = "burgers"\ndomain = [0, 1]\ncells = 8\nend_time = 1\n{}\n[[region]]\nu = 1\n'


@pytest.mark.parametrize(("name", "usual"), [("sod", 0.2), ("leblanc", 0.1)])
def test_one_step_replaces_only_a_cfl_number_that_nobody_gave(name, usual):
    case = pickle.loads(pickle.dumps(load_case(name))).updated(cells=50, cfl=None)
    assert case.cfl == case.for_integrator("rk3").cfl == usual
    assert case.for_integrator("one-step").cfl == 0.8
    assert case.updated(cfl=case.cfl).for_integrator("one-step").cfl == usual
    assert case.updated(cfl=usual).fingerprint() == case.fingerprint()


@pytest.mark.parametrize(("given", "expected"), [({}, 0.8), ({"cfl": 0.2}, 0.2)])
def test_a_cfl_number_in_python_or_in_a_file_is_kept(tmp_path, given, expected):
    (tmp_path / "a.toml").write_text(RAMP.format("".join(f"{key} = {given[key]}" for key in given)))
    for case in Case("a", Burgers(), lambda x: x, 1, **given), load_case(tmp_path / "a.toml"):
        assert case.for_integrator("one-step").cfl == expected


@pytest.mark.parametrize("rule", [*GAUSS.values(), *OTHER_ROUNDINGS])
def test_gausss_rule_is_exact_to_its_degree(rule):
    nodes, weights = rule
    for power in range(2 * len(nodes)):
        assert weights @ nodes**power == pytest.approx(0 if power % 2 else 2 / (power + 1), abs=2e-15)


@pytest.mark.parametrize("stored", ["afcdb92bcbf336819010", "3001d16fd9ac3d1543b1"], ids=["2.2", "2.4"])
def test_a_stored_fingerprint_is_known_under_any_numpy(stored):
    case = load_case("burgers")
    assert case.has_fingerprint(stored)
    assert not case.updated(initial=lambda x: case.profile(x) + 1e-12).has_fingerprint(stored)
