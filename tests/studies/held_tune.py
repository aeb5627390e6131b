"""`fvschemes tune`, with trials that take no work but last until the test lets them go.

A trial writes its worker's process id to ``started-trial-N``, and waits while ``hold-trial-N`` exists.
With ``hold-turn``, the first worker to start a trial stops itself while it holds the study's lock.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import optuna

from sb3_fvschemes.cli import main
from sb3_fvschemes.studies import study
from sb3_fvschemes.studies.trial import Experiment


def train(_experiment, label, _config, on_validation=None):
    Path(f"starting-{label}").write_text(str(os.getpid()))
    Path(f"starting-{label}").rename(f"started-{label}")
    while Path(f"hold-{label}").exists():
        time.sleep(0.05)
    on_validation(1, 0.7)
    return {"objective": 0.7, "score": 0.7, "variation_excess": 0.0}


def ask(self, usual=optuna.Study.ask):
    with suppress(FileNotFoundError):
        Path("hold-turn").unlink()
        os.kill(os.getpid(), signal.SIGSTOP)
    return usual(self)


# Outside the guard, since a worker's process imports this file anew.
Experiment.train = train
optuna.Study.ask = ask
study.check_trainable = lambda _config: None

if __name__ == "__main__":
    sys.exit(main(["tune", "held.toml", "--join", *sys.argv[1:]]))
