from importlib import import_module

import pytest


@pytest.fixture
def script(root, monkeypatch):
    """Imports a module of scripts/, as a script there would."""
    monkeypatch.syspath_prepend(root / "scripts")
    return import_module
