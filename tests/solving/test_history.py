import numpy as np
import pytest

from sb3_fvschemes import InputError, load_case, solve


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("shapes", 700), ("dye-tube", 41), ("triple-point", (21, 9)), ("lake-at-rest", 13), ("implosion", 11)],
)
def test_each_row_has_the_totals_and_extremes_of_its_step(name, cells, tmp_path):
    case = load_case(name).updated(cells=cells, end_time=0.1)
    seen = []
    result = solve(
        case,
        "mc",
        history=tmp_path / "rows.csv",
        quantities={"count": lambda now: seen.append(now) or len(seen)},
    )
    rows = read(tmp_path / "rows.csv")
    assert rows["step"].tolist() == list(range(result.steps + 1)) == (rows["count"] - 1).tolist()
    assert rows["time"].tolist() == [now.t for now in seen]
    for field in result.fields:
        assert rows[f"{field}_min"] == pytest.approx([now[field].min() for now in seen], abs=1e-14)
        assert rows[f"{field}_max"] == pytest.approx([now[field].max() for now in seen], abs=1e-14)
    first = next(iter(result.fields))
    assert rows[f"{first}_total"] == pytest.approx(
        [now[first].sum() * np.prod(case.grid.spacing) for now in seen]
    )
    assert np.array_equal(result.measured, solve(case, "mc").measured)


def test_a_closed_box_keeps_its_mass_and_energy_and_the_file_can_be_read_meanwhile(tmp_path):
    path = tmp_path / "rows.csv"
    counts = []
    solve(
        "implosion", cells=12, end_time=0.02, history=path, progress=lambda _: counts.append(len(read(path)))
    )
    rows = read(path)
    assert counts == list(range(2, len(rows) + 1))
    assert np.ptp(rows["density_total"]) + np.ptp(rows["energy_total"]) < 1e-15
    assert np.ptp(rows["momentum_x_total"]) > 1e-4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quantities": {"width": lambda now: np.nan}}, "width is nan at t = 0"),
        ({"quantities": {"width": lambda now: now["density"]}}, "one finite number"),
        ({"quantities": {"time": len}}, "new name"),
        ({"quantities": {"a,b": len}}, "no comma"),
        ({"quantities": [len]}, "must map"),
        ({"quantities": {"width": len}, "history": True}, "columns of a history"),
        ({"history": "rows.txt"}, "end its name in .csv"),
        ({"out": "rows.csv"}, "are one file"),
    ],
)
def test_bad_input_is_refused_and_an_earlier_file_stays(options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_text("earlier")
    with pytest.raises(InputError, match=words):
        solve("sod", **{"history": "rows.csv"} | options)
    assert (tmp_path / "rows.csv").read_text() == "earlier"
