import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

from sb3_fvschemes.support.identity import identity_of, known_identity


def closure(weight):
    return lambda step: weight * np.abs(step)


def with_global(weight):
    names = {"WEIGHT": weight}
    exec("def inner(): return [WEIGHT for _ in 'a']\ndef reward(step): return inner() + reward(step)", names)
    return names["reward"]


def with_literal(weight):
    return eval(f"lambda step: {weight} * step")


class Weighted:
    def __init__(self, weight):
        self._weights = {"of": np.full(3, weight)}

    def reward(self, step):
        return self._weights["of"] * step


MAKERS = [
    closure,
    with_global,
    with_literal,
    lambda weight: lambda step, weight=weight: weight,
    lambda weight: partial(np.multiply, weight),
    lambda weight: Weighted(weight).reward,
    lambda weight: type("Own", (), {"weight": weight}),
]


@pytest.mark.parametrize("make", MAKERS)
def test_objects_of_one_name_are_told_apart_by_what_they_hold(make):
    assert identity_of(make(1.0)) == identity_of(make(1.0)) != identity_of(make(2.0))


def test_another_process_finds_the_same():
    code = (
        "from sb3_fvschemes.support.identity import *; print(identity_of(lambda x, f=np.sin: x in {'a', "
        "'b', 'c'}))"
    )
    assert (
        len(
            {
                subprocess.check_output([sys.executable, "-c", code], env={"PYTHONHASHSEED": seed})
                for seed in "12"
            }
        )
        == 1
    )


def test_what_cannot_be_read_is_the_same_as_nothing():
    reward = closure(threading.Lock())
    assert identity_of(reward) is None
    assert known_identity(reward) != known_identity(reward)
