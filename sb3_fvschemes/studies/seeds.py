"""One training run for each of several seeds, side by side."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import FVSchemesError, InputError
from ..reporting.comparison import figures_of
from ..reporting.run_record import METRICS, Run
from ..reporting.wandb_client import session_settings
from ..support.files import check_writable
from ..support.machine import available_cpus
from ..support.text import listed, table
from ..training import run_folder
from ..training.config import resolve
from ..training.run import train
from .as_runs import print_next_steps
from .processes import results_of, stopping_on_signals

_GROUPS = ("named edges", "drawn shapes", "sheared gas")


def train_seeds(
    preset: str | None, seeds: Sequence[int], out: str | None, resume: bool, options: dict[str, Any]
) -> None:
    """Each run goes to ``out/seed-N``, and all are one W&B group."""
    if "seed" in options:
        raise InputError("--seeds takes the place of --seed; give only one of them")
    if resume and (out is None or not Path(out).is_dir()):
        raise InputError("--resume needs the folder of the runs; give it as --out")
    for seed in seeds:
        resolve(preset or "default", **options, seed=seed)
    folder = Path(out) if out else run_folder.unused_folder(Path("runs", f"{preset or 'default'}-seeds"))
    check_writable(folder)
    folders = {seed: folder / f"seed-{seed}" for seed in seeds}
    taken = [
        path
        for path in folders.values()
        if any((path / name).exists() for name in (METRICS, run_folder.CHECKPOINT))
    ]
    if taken and not resume:
        raise InputError(f"{taken[0]} already holds a run; choose a new --out, or add --resume to go on")

    workers = min(available_cpus(), len(folders))
    print(f"Training {len(folders)} seeds, {workers} at a time, in {folder}", flush=True)
    shares = [dict(list(folders.items())[k::workers]) for k in range(workers)]
    advice = f"to go on, repeat the command with --resume --out {shlex.quote(str(folder))}"
    jobs = [partial(_train_each, preset, share, resume, options) for share in shares]
    with stopping_on_signals(advice), results_of(jobs) as ended:
        list(ended)
    if not all((path / METRICS).exists() for path in folders.values()):
        raise FVSchemesError(f"a worker was killed; {advice}")
    print(_summary({seed: Run.open(path) for seed, path in folders.items()}))
    print_next_steps(folder)


def _train_each(preset: str | None, folders: dict[int, Path], resume: bool, options: dict[str, Any]) -> None:
    for seed, folder in folders.items():
        # It is only our label, so a group that the user has set for W&B comes first.
        group = session_settings().run_group if options.get("wandb") != "off" else None
        group = group or folder.resolve().parent.name
        goes_on = resume and folder.is_dir()
        run = train(preset, out=folder, resume=goes_on, verbose=False, group=group, seed=seed, **options)
        print(run, flush=True)


def _summary(runs: dict[int, Run]) -> str:
    def two_rows(label: object, some: list[Run], faults: str) -> list[list[object]]:
        cells = [figures_of([run.validation for run in some], "score")]
        cells.append(figures_of([run.metrics for run in some], "score"))
        cells += [figures_of([_groups(run)[title] for run in some], "ratio_to_mp5") for title in titles]
        errors, excesses = zip(*cells)
        return [[label, *errors, faults], ["  its excess", *excesses, ""]]

    titles = [title for title in _GROUPS if all(title in _groups(run) for run in runs.values())]
    rows = [
        row for k, run in runs.items() for row in two_rows(k, [run], listed(run.scheme.faults or ["none"]))
    ]
    rows += two_rows("median (range)", list(runs.values()), "")
    unit = "van Albada's, but in 2-D over MP5's" if titles else "van Albada's"
    return (
        f"{table(['seed', 'validation score', 'benchmark score', *titles, 'faults'], rows)}\n"
        f"A score is the error over {unit}. Pick a seed by validation alone."
    )


def _groups(run: Run) -> dict[str, Any]:
    """Its own scheme's figures on the 2-D benchmarks, if it has any."""
    planes = run.metrics.get("benchmarks_2d")
    return next(iter(planes["schemes"].values()))["groups"] if planes else {}
