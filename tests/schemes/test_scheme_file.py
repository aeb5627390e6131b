import json
from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, load_scheme
from sb3_fvschemes.schemes.scheme import as_data, from_data


def test_round_trip_is_exact(tmp_path, random_scheme):
    provenance = {"command": "x [\n1, 2]", "seed": 3}
    scheme = replace(random_scheme(2, odd=False, lopsided=True), provenance=provenance, safe_cfl=0.25)
    scheme.save(tmp_path / "scheme.json")
    loaded = load_scheme(tmp_path)
    assert np.array_equal(loaded.table, scheme.table)
    assert (loaded.name, loaded.safe_cfl, loaded.provenance) == (scheme.name, 0.25, provenance)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shock_share": 0.2}, "shock_share belongs to a scheme with weights"),
        ({"version": 7}, "version 7, newer .* upgrade"),
        ({"format": "other"}, "not a scheme file"),
        ({"knots": [[1, 0, 0]] * 5000}, "knots.*4096"),
        ({"knots": [[1, 0, "x"]]}, "knots 1 3"),
        ({"safe_cfl": float("nan")}, "safe_cfl.* finite"),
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


def test_a_scheme_is_written_in_the_oldest_version_that_holds_it(random_network):
    koren = load_scheme("koren")
    schemes = (
        koren,
        replace(koren, solver={"flux": "hllc"}),
        random_network(0),
        random_network(0, shock_share=0.1),
        random_network(0, lone_fronts=True),
    )
    assert [as_data(scheme)["version"] for scheme in schemes] == [1, 2, 2, 3, 5]
    assert "lone_fronts" not in as_data(schemes[3])
    assert "solver" not in as_data(koren)
    assert from_data(as_data(schemes[1]), "").solver == {"flux": "hllc"}


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("hidden_weights", [[1, 2, 3]], r"hidden_weights has the shape \(1, 3\)"),
        ("hidden_weights", [[1, 2, 3, 4], [1]], "hidden_weights .* rows of one length"),
        ("hidden_weights", [[0] * 4] * 257, "hidden_weights .* 1 to 256 rows"),
        ("hidden_biases", [0] * 30, r"hidden_biases has the shape \(30,\)"),
        ("output_weights", [[0]], "output_weights"),
        ("output_bias", 1001, "output_bias holds 1001.* at most 1000"),
        ("output_bias", float("inf"), "output_bias.* finite"),
        ("hidden_weights", [[0, 0, float("nan"), 0]], "hidden_weights.* finite"),
    ],
)
def test_bad_weights_are_refused_by_name(tmp_path, random_network, name, value, message):
    data = as_data(random_network(0))
    data["weights"][name] = value
    (tmp_path / "mine.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=f"mine.json.*{message}"):
        load_scheme(tmp_path / "mine.json")
    with pytest.raises(InputError, match=message):
        Scheme.from_weights("mine", **data["weights"])


@pytest.mark.parametrize(
    ("name", "value"),
    [("max_steepness", 0), ("max_steepness", 0.9), ("gate_opening", 0.3), ("shock_share", 1.5)],
)
def test_a_gain_with_which_the_gate_was_not_tried_is_refused(random_network, name, value):
    with pytest.raises(InputError, match=f"mine.json: {name} is {value}; it must be"):
        from_data(as_data(random_network(0, shock_share=0.1)) | {name: value}, "mine.json")


def test_lone_fronts_is_true_or_false(random_network):
    with pytest.raises(InputError, match=r"lone_fronts is 0\.5; give true or false"):
        random_network(0, lone_fronts=0.5)
    with pytest.raises(InputError, match=r"mine\.json.*lone_fronts"):
        from_data(as_data(random_network(0)) | {"lone_fronts": 0.5}, "mine.json")


def test_a_run_folders_model_is_never_opened(tmp_path):
    load_scheme("koren").save(tmp_path / "scheme.json")
    (tmp_path / "model.zip").write_bytes(b"not a model")
    assert load_scheme(tmp_path).increment(1, 1) == pytest.approx(0.5)
