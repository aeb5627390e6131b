import json
from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import InputError, load_scheme
from sb3_fvschemes.schemes.scheme import as_data, from_data


def test_round_trip_is_exact(tmp_path, random_scheme):
    provenance = {"command": "x [\n1, 2]", "seed": 3}
    scheme = replace(random_scheme(2, odd=False, lopsided=True), provenance=provenance, safe_cfl=0.25)
    scheme.save(tmp_path / "scheme.json")
    loaded = load_scheme(tmp_path)
    assert loaded.record == scheme.record
    assert (loaded.name, loaded.safe_cfl, loaded.provenance) == (scheme.name, 0.25, provenance)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shock_share": 0.2}, "shock_share belongs to a scheme with weights"),
        ({"version": 8}, "version 8, newer .* upgrade"),
        ({"format": "other"}, "not a scheme file"),
        ({"knots": [[1, 0, 0]] * 5000}, "knots.*4096"),
        ({"knots": [[1, 0, "x"]]}, "knots 1 3"),
        ({"safe_cfl": float("nan")}, "must be finite"),
        ({"knots": None}, "knots is missing"),
        ({"knotts": []}, "did you mean 'knots'"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, change, message):
    path = tmp_path / "mine.json"
    load_scheme("koren").save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"mine.json.*{message}"):
        load_scheme(path)


def test_a_network_round_trips_with_its_settings(tmp_path, random_network):
    scheme = replace(
        random_network(1, max_steepness=0.7, gate_opening=0.6, shock_share=0.2, lone_fronts=True),
        solver={"integrator": "rk3"},
    )
    scheme.save(tmp_path / "scheme.json")
    loaded = load_scheme(tmp_path)
    assert np.array_equal(loaded.table, scheme.table)
    assert loaded.solver == {"integrator": "rk3"}


@pytest.mark.parametrize("name", ["van-leer", "weno5-z", "mp5", "hy-thinc:2.4", "mp5-thinc", "rls-paper"])
def test_any_scheme_is_stored(name):
    scheme = load_scheme(name)
    loaded = from_data(json.loads(json.dumps(as_data(scheme))), name)
    assert (loaded.record, loaded.solver, loaded.needs_rk3) == (
        scheme.record,
        scheme.solver,
        scheme.needs_rk3,
    )


def test_version_7_opens(samples):
    cells = np.random.default_rng(0).normal(size=(7, 100)).cumsum(axis=0)
    stored, own = (
        load_scheme(each).faces(*cells, cfl=0.4) for each in (samples / "scheme-v7.json", "mp5-thinc")
    )
    assert np.array(stored) == pytest.approx(np.array(own))


@pytest.mark.parametrize(
    ("part", "name", "value", "message"),
    [
        ("weights", "hidden_weights", [[1, 2, 3, 4], [1]], "weights: .* rows of numbers of one length"),
        ("shock_weights", "hidden_biases", [], "shock_weights: .* a bias for each unit"),
        ("weights", "output_bias", 1001, "weights .* at most 1000"),
        ("weights", "output_bias", float("inf"), "output_bias.* finite"),
        (None, "max_steepness", 0.9, "max_steepness is 0.9, but it should be less"),
        (None, "gate_opening", 0.3, "gate_opening is 0.3, but it should be greater"),
        (None, "shock_share", 0, "shock_weights would never act"),
        (None, "lone_fronts", 0.5, "lone_fronts"),
    ],
)
def test_bad_weights_of_an_old_version_are_refused_by_name(samples, part, name, value, message):
    data = json.loads((samples / "scheme-v5.json").read_text())
    data.get(part, data)[name] = value
    with pytest.raises(InputError, match=f"mine.json.*{message}"):
        from_data(data, "mine.json")


def test_a_run_folders_model_is_never_opened(tmp_path):
    load_scheme("koren").save(tmp_path / "scheme.json")
    (tmp_path / "model.zip").write_bytes(b"not a model")
    assert load_scheme(tmp_path).increment(1, 1) == pytest.approx(0.5)
