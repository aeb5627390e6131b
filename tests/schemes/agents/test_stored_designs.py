"""A stored formula is data, and is not trusted."""

import copy
import json

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, export, load_scheme, solve
from sb3_fvschemes.schemes.scheme import as_data, from_data


@pytest.fixture(scope="module")
def stored(samples):
    return json.loads((samples / "scheme-v6.json").read_text())


def test_a_scheme_outlives_its_file(manuals_agent, mlp, tmp_path):
    (tmp_path / "mine.py").write_text(manuals_agent.read_text())
    scheme = Scheme.from_agent(tmp_path / "mine.py", mlp(5, 6, 6, 1))
    scheme.save(tmp_path / "scheme.json")
    (tmp_path / "mine.py").unlink()
    loaded = load_scheme(tmp_path / "scheme.json")
    assert np.array_equal(solve("lax", loaded)["density"], solve("lax", scheme)["density"])
    assert as_data(loaded) == as_data(scheme)
    assert "fv_smaller(" in export(loaded, "c")


def calling(depth):
    """Each function calls the one before twice, so the last is vast once written out."""
    one = {"parameters": [["x", 0]], "results": ["b"]}
    names = ["negative", *(f"f{k}" for k in range(depth))]
    return {new: one | {"lines": [["a", old, "x"], ["b", old, "a"]]} for old, new in zip(names, names[1:])}  # noqa: RUF007


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("functions face lines 0 1", "__import__", "unknown operation '__import__'"),
        ("functions face lines 0 1", "face", "unknown operation 'face'"),
        ("functions face lines 0 2", "u[5]", "outside its stencil"),
        ("functions face lines 0 2", 1e999, "outside its stencil"),
        ("functions face lines 0 0", "x); system(y", "is no new name"),
        ("functions face lines 0", ["a", "add", 1], "add takes 2 values"),
        ("functions face lines", [["a", "add", 1, 1]] * 6000, "limit is 5,000"),
        ("functions face parameters 0 1", 10**9, "is damaged"),
        ("functions face parameters 0 1", 7, "takes u, which does not fit"),
        ("functions", calling(60), "shorten it to at most 5,000"),
        ("functions", calling(300), "the limit is 200"),
        ("face", "smaller", "takes x, which does not fit"),
        ("face", "gone", "no function 'gone'"),
        ("cells", 101, "give 3, 5, 7 or 9"),
        ("name", "a */ b", "name"),
        ("actor", None, "damaged"),
        ("actor layers 0 activation", "exec", "unknown activation"),
        ("actor layers 1 activation", "relu", "must lie in"),
        ("actor layers 0 weights 0", [1], "no rows of numbers"),
    ],
)
def test_damage_is_refused(stored, place, value, message):
    data = copy.deepcopy(stored)
    *path, last = (int(key) if key.isdigit() else key for key in place.split())
    inner = data["agents"][0]
    for key in path:
        inner = inner[key]
    inner[last] = value
    with pytest.raises(InputError, match=f"mine.json: .*{message}"):
        from_data(data, "mine.json")


def test_any_one_change_loads_or_is_refused(stored):
    rng = np.random.default_rng(0)
    values = [None, -1, 3, 0.5, 10**400, True, "", "u", "face", "add", [], [[]], {}, {"layers": 1}, ["u", 5]]
    loaded = 0
    for _ in range(600):
        data = copy.deepcopy(stored)
        inner, key = data, "agents"
        while isinstance(part := inner[key], dict | list) and part and rng.random() < 0.9:
            keys = list(part) if isinstance(part, dict) else range(len(part))
            inner, key = part, keys[rng.integers(len(keys))]
        inner[key] = values[rng.integers(len(values))]
        try:
            scheme = from_data(data, "mine.json")
        except InputError:
            continue
        loaded += 1
        assert scheme.agents[0].design.face.given(
            lambda name: np.zeros(1 + 4 * (name == "u")) if name != "cfl" else 0
        )
    assert 0 < loaded < 200
