"""Draws the learning curves of docs/training.md, from the untrained actor on. It takes about five minutes.

python scripts/draw_learning.py [FOLDER]
"""

import sys
from pathlib import Path

from sb3_fvschemes import ValidationCallback, load_scheme
from sb3_fvschemes.support.canvas import PALETTE, colour, panels, save
from sb3_fvschemes.training.config import Extras, resolve
from sb3_fvschemes.training.learner import Learner

# Each preset, and the solver steps between its points.
PRESETS = {"twin": 12, "slant": 24}


def main(folder: Path) -> None:
    figure, axes = panels(1, len(PRESETS), 6, 3.6)
    for ax, (preset, every) in zip(axes, PRESETS.items()):
        watcher = ValidationCallback(every)
        learner = Learner(resolve(preset, eval_every=10**6), extras=Extras(callback=watcher))
        learner.learn(lambda row: None)
        unit = learner.family.validate(load_scheme("mp5"), 0.8)["score"]
        assert unit is not None
        steps = [row["solver_step"] for row in watcher.history]
        scores = [row["validation/score"] / unit for row in watcher.history]
        ax.plot(steps, scores, ".-", color=PALETTE[0], label="the actor")
        ax.axhline(1, color=colour("mp5", 0), linewidth=1, label="mp5")
        ax.set(title=f"--preset {preset}", xlabel="solver steps", ylabel="validation error over MP5's")
        ax.legend(frameon=False, loc="center right")
        print(preset, *(f"{step}: {score:.3f}" for step, score in zip(steps, scores)), sep="; ")
    save(figure, folder / "learning.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images")
