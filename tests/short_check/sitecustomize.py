"""On a child's ``PYTHONPATH``, this cuts its ``check`` to two trials, as conftest.py does in the tests."""

from sb3_fvschemes.checking import long_runs

first, second = long_runs.TRIALS[:2]
long_runs.TRIALS = (first,)
long_runs.search.worst_input = lambda _, __, cfl, ___: (second, cfl)
long_runs.plane_search.worst_boxes = lambda *_: []
