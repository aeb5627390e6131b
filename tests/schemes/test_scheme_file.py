import json
from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import InputError, load_scheme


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
        ({"version": 3}, "version 3, newer .* upgrade"),
        ({"format": "other"}, "not a scheme file"),
        ({"knots": [[1, 0, 0]] * 5000}, "knots.*4096"),
        ({"knots": [[1, 0, "x"]]}, "knots 1 3"),
        ({"safe_cfl": float("nan")}, "NaN"),
        ({"knotts": []}, "did you mean 'knots'"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, change, message):
    path = tmp_path / "mine.json"
    load_scheme("koren").save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"mine.json.*{message}"):
        load_scheme(path)


def test_a_run_folders_model_is_never_opened(tmp_path):
    load_scheme("koren").save(tmp_path / "scheme.json")
    (tmp_path / "model.zip").write_bytes(b"not a model")
    assert load_scheme(tmp_path).increment(1, 1) == pytest.approx(0.5)
