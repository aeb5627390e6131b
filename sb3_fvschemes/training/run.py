"""A training run, from its options to its folder."""

import secrets
from pathlib import Path
from typing import Any

from ..cases.case import Case
from ..catalogue.benchmarks import BENCHMARKS_1D
from ..catalogue.lookup import CaseLike
from ..envs.episodes import Episodes, training_case
from ..envs.transition import Reward
from ..errors import InputError
from ..evaluation.references import references_ahead
from ..reporting.run_record import CONFIG, METRICS, Run, Setup, read_setup, write_setup
from ..reporting.wandb_client import check_settings
from ..support.files import PathLike
from . import run_folder
from .config import TrainConfig, resolve
from .interrupts import Interrupted, deferred_signals


def train(
    preset: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    case: CaseLike | None = None,
    reward: Reward | None = None,
    verbose: bool = True,
    **options: Any,
) -> Run:
    """Train a scheme, measure it on the benchmarks, and keep it all in a run folder.

    :param preset: "default", "five-cell", "twin", "paper" or "smoke"
    :param out: the run folder, which must be new or empty; by default a new one under ``runs/``
    :param resume: continue the run in ``out``, with its own settings
    :param case: what to train on: a 1-D benchmark's name, a case file or a :class:`Case`
    :param reward: a function of a :class:`Transition`, in place of the built-in reward
    :param verbose: show a progress bar, and print the benchmark table at the end
    :param options: any option of ``fvschemes train``, such as ``seed`` or ``alpha0``
    :return: the run, with its ``folder``, ``scheme`` and ``metrics``
    """
    if case is not None:
        options["case"] = case.name if isinstance(case, Case) else str(case)
    if out is None:
        folder = run_folder.usual_folder(preset or "default", resolve(preset or "default", **options).seed)
    else:
        folder = Path(out)
    if resume and not folder.is_dir():
        raise InputError(f"there is no run to resume in {folder}; check --out, or leave out --resume")
    if resume and preset is None and (folder / CONFIG).exists():
        stored = read_setup(folder)
        preset = stored.preset
        config = TrainConfig.parse(stored.options | options)
    else:
        config = resolve(preset or "default", **options)
    check_settings(config.wandb, options.get("wandb_project"))

    problem = training_case(config, case)
    episodes = Episodes(config, problem)
    own_case = isinstance(case, Case)
    setup = Setup(
        preset=preset or "default",
        options=config.model_dump(),
        problem=problem.fingerprint(),
        reward=None if reward is None else getattr(reward, "__qualname__", type(reward).__qualname__),
        wandb_id=secrets.token_hex(6),
    )
    if out is None and not resume:
        folder = run_folder.unused_folder(folder)

    agents = episodes.case.grid.cells[0] * len(episodes.scales)
    with run_folder.claim(folder, run_folder.needed_bytes(config, agents)), deferred_signals() as signals:
        setup = _start_or_resume(folder, setup, problem, resume)
        measured_on = () if (folder / METRICS).exists() else (*config.agents.validation_cases, *BENCHMARKS_1D)
        try:
            with references_ahead(measured_on):
                from .job import Job  # PyTorch loads only once the input is known to be good.

                return Job(folder, setup, config, own_case, verbose).complete(problem, reward, signals)
        except KeyboardInterrupt:
            advice = f"stopped; to go on, run: {run_folder.resume_command(folder)}"
            if reward is not None or own_case:  # No command line can name these.
                advice = f"stopped; to go on, call train again with out={str(folder)!r} and resume=True"
            raise Interrupted(advice, *signals[:1]) from None


def _start_or_resume(folder: Path, asked: Setup, case: Case, resume: bool) -> Setup:
    if run_folder.is_empty(folder):
        write_setup(folder, asked)
    elif not resume or not (folder / CONFIG).exists():
        unfinished = (folder / CONFIG).exists() and not (folder / METRICS).exists()
        remedy = ", or add --resume to continue the run in it" if unfinished else ""
        raise InputError(
            f"{folder} already holds files, and a run never overwrites them; choose a new --out{remedy}"
        )
    stored = read_setup(folder)
    run_folder.check_unchanged(stored, asked, case, folder)
    run_folder.remove_partial_files(folder)
    return stored
