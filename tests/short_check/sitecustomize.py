"""Cuts ``check`` to two trials: in a child that has this folder on its ``PYTHONPATH``, and in conftest.py."""

from sb3_fvschemes.checking import long_runs, search, trials


def shorten(set_attribute):
    first, second = trials.TRIALS[:2]
    set_attribute(long_runs, "TRIALS", (first,))
    set_attribute(search.Search, "worst", lambda search: [second.at(search._highest)])


if __name__ == "sitecustomize":
    shorten(setattr)
