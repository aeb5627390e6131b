import json

import numpy as np
import pytest

from sb3_fvschemes import Scheme
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.catalogue.planes.shapes import carried, disc, swirl
from sb3_fvschemes.catalogue.planes.validation import VALIDATION
from sb3_fvschemes.evaluation.evaluation import evaluate_groups
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.evaluation.volume_of_fluid import carry, plic, thinc_sw


def test_no_benchmark_is_a_validation_case():
    ours, reported = (
        {case.initial_state().tobytes() for group in suite.values() for case in group.cases}
        for suite in (VALIDATION, benchmarks())
    )
    assert len(ours) > 20
    assert not ours & reported


def test_the_shipped_scheme_meets_its_targets_on_edges():
    suite = {title: benchmarks()[title] for title in ("named edges", "drawn shapes", "smooth shapes")}
    named, drawn, smooth = evaluate_groups(suite, "rls-slant")["schemes"]["rls-slant"]["groups"].values()
    assert max(named["ratio_to_mp5"], drawn["ratio_to_mp5"]) <= 0.125
    assert smooth["worst_ratio"] <= 1.1
    assert max(group["variation_excess"] for group in (named, drawn, smooth)) < 0.04


@pytest.mark.parametrize("speed", [(1, 0.3), (-0.4, -1)])
def test_plic_carries_a_straight_edge_exactly(speed):
    band = carried("band", lambda x, y: (x + y) % 1 < 0.5, speed, 16, 0.37, cfl=0.7)
    assert carry(band, plic) == pytest.approx(reference(band)[0], abs=5e-3)


@pytest.mark.parametrize("method", [plic, thinc_sw(2.3)])
def test_volume_of_fluid_keeps_the_volume_and_the_range(method):
    case = carried("drop", disc(0.2, (0.5, 0.7)), swirl(1.0), 32, cfl=0.5)
    start, end = case.initial_state()[0], carry(case, method)
    assert end.sum() == pytest.approx(start.sum(), rel=1e-12)
    assert -1e-9 < end.min() < end.max() < 1 + 1e-9
    assert np.abs(end - start).sum() < 0.1 * start.sum()


def test_one_flag_runs_them_with_rivals_and_pictures(small_suites, cli, refused, tmp_path):
    found = json.loads(cli("evaluate", "rls-slant", "--2d", "--json", "--plot", "planes.png").out)
    assert {"plic", "thinc-sw", "hy-thinc", "mp5-thinc", "slant-rule"} < found["schemes"].keys()
    assert "sheared gas" not in found["schemes"]["plic"]["groups"]
    assert all(group["ratio_to_mp5"] == 1 for group in found["schemes"]["mp5"]["groups"].values())
    assert "triple-point, half time" in found["groups"]["sheared gas, half time"]
    assert (tmp_path / "planes.png").stat().st_size > 20_000
    assert "no --cells" in refused("evaluate", "mp5", "--2d", "--cells", 9)


@pytest.mark.filterwarnings("ignore")
def test_a_scheme_that_blows_up_is_said_to_fail(small_suites):
    downwind = Scheme.from_face(lambda a, b, c, d, e: d, name="downwind")
    found = evaluate_groups({"named edges": benchmarks()["named edges"]}, downwind, integrator="rk3")
    assert found["schemes"]["downwind"]["groups"]["named edges"]["ratio_to_mp5"] is None
    assert "fails" in str(found)
    assert "blew up" in found.case_table("downwind")
