import numpy as np
import pytest

from sb3_fvschemes import evaluate
from sb3_fvschemes.reporting import solution_figures
from sb3_fvschemes.reporting.zooming import widest_gap
from sb3_fvschemes.support.canvas import colours


@pytest.fixture
def drawn(monkeypatch):
    figures = []
    monkeypatch.setattr(solution_figures, "save", lambda figure, path: figures.append(figure))
    return figures


@pytest.mark.parametrize("cell", [(0,), (3,), (111,), (199,), (5, 70), (59, 40), (0, 0)])
def test_the_zoom_holds_the_greatest_difference(cell):
    plain = np.random.default_rng(0).normal(size=[(200,), (60, 90)][len(cell) - 1])
    other = plain + 0.01
    other[cell] += 1
    window = widest_gap([plain, other])
    assert all(part.start <= i < part.stop for i, part in zip(cell, window))
    assert plain[window].size < plain.size / 5


def test_profiles_zoom_on_a_front_and_give_leblanc_a_log_axis(drawn):
    schemes = ["minmod", "superbee"]
    solution_figures.plot_comparison(
        evaluate(*schemes, cases=["lax", "leblanc"]), schemes, None, "unused.png"
    )
    lax, leblanc, lax_zoom, leblanc_zoom = drawn[0].axes
    assert [ax.get_yscale() for ax in (lax, leblanc, leblanc_zoom)] == ["linear", "log", "log"]
    low, high = lax_zoom.get_xlim()
    assert low < 0.5 + 1.529 * 0.14 < high < low + 0.15  # The contact moves at 1.529.


def test_a_comparison_draws_the_chosen_field_to_one_scale(drawn):
    found = evaluate("mc", "minmod", cases=["riemann-2d-1"], cells=20)
    solution_figures.plot_comparison(found, ["mc", "minmod"], "pressure", "unused.png")
    images = [image for ax in drawn[0].axes for image in ax.images]
    assert len(images) == 6
    assert len({image.get_clim() for image in images}) == 1
    assert np.array_equal(
        images[1].get_array().T, found.solutions["riemann-2d-1"]["schemes"]["minmod"]["pressure"]
    )


def test_evaluate_draws_mixed_cases_and_a_scheme_that_fails(cli, tmp_path):
    line = "evaluate unlimited --case leblanc --case burgers --case riemann-2d-1 --cells 12 --positivity off"
    result = cli(*line.split(), "--field", "schlieren", "--plot", "all.png")
    assert result.code == 0
    assert "unlimited fails on leblanc" in result.out
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")


def test_no_two_schemes_of_a_picture_share_a_colour():
    assert len(set(colours(["minmod", "weno3-z", "superbee", "weno5-z", "a", "b", "mp5", "teno5"]))) == 8
