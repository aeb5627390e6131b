"""Draws the learning curves of docs/training.md, from the untrained actor on. It takes about five minutes.

python scripts/draw_learning.py [FOLDER]
"""

import sys
from pathlib import Path

from sb3_fvschemes.support.canvas import PALETTE, colour, panels, save
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner

# Each preset, and the solver steps between its points.
PRESETS = {"twin": 24, "slant": 96}


def main(folder: Path) -> None:
    figure, axes = panels(1, len(PRESETS), 6, 3.6)
    for ax, (preset, every) in zip(axes, PRESETS.items()):
        learner = Learner(resolve(preset, eval_every=every))
        learner.learn(lambda row: None)
        unit = learner.baseline()[1]
        rows = [row for row in learner.history if "validation/score" in row]
        steps = [row["solver_step"] for row in rows]
        scores = [row["validation/score"] / unit for row in rows]
        ax.plot(steps, scores, ".-", color=PALETTE[0], label="the actor")
        ax.axhline(1, color=colour("mp5", 0), linewidth=1, label="mp5")
        ax.set(title=f"--preset {preset}", xlabel="solver steps", ylabel="validation error over MP5's")
        ax.legend(frameon=False, loc="center right")
        print(preset, *(f"{step}: {score:.3f}" for step, score in zip(steps, scores)), sep="; ")
    save(figure, folder / "learning.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images")
