"""Cuts ``check`` to two trials: in a child that has this folder on its ``PYTHONPATH``, and in conftest.py."""

from sb3_fvschemes.checking import long_runs, trials


def shorten(set_attribute):
    first, second = trials.TRIALS[:2]
    set_attribute(long_runs, "TRIALS", (first,))
    set_attribute(long_runs.search, "worst_input", lambda _, __, cfl, ___: (second, cfl))
    set_attribute(long_runs.plane_search, "worst_boxes", lambda *_: [])


if __name__ == "sitecustomize":
    shorten(setattr)
