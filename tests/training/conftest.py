import pytest
from PIL import Image

from sb3_fvschemes.catalogue.validation import SHORT_WAVES, WIDE_VALIDATION


@pytest.fixture
def quick_runs(monkeypatch):
    """For tests of how a run is kept: it draws empty pictures, and validates five cells on few cases."""
    for name in ("plot_comparison", "plot_scheme"):
        monkeypatch.setattr(
            f"sb3_fvschemes.training.job.{name}", lambda *given: Image.new("L", (1, 1)).save(given[-1])
        )
    monkeypatch.setattr("sb3_fvschemes.training.validation.WIDE_VALIDATION", WIDE_VALIDATION[1:3])
    monkeypatch.setattr("sb3_fvschemes.training.validation.SHORT_WAVES", SHORT_WAVES[:1])


@pytest.fixture
def stop_after():
    """Gives a callback that stops a run as Ctrl-C twice would, after so many solver steps."""

    def callback_for(steps):
        def callback(names, _):
            if names["self"].num_timesteps > steps * names["self"].n_envs:
                raise KeyboardInterrupt
            return True

        return callback

    return callback_for
