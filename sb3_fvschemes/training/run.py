"""A training run, from its options to its folder."""

import os
import secrets
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ..cases.case import Case
from ..catalogue.benchmarks import BENCHMARKS_1D
from ..catalogue.planes.benchmarks import benchmarks
from ..envs.cell_env import CellEnv, names_of, training_case
from ..envs.designed.flows import Flows
from ..errors import InputError
from ..evaluation.references import references_ahead
from ..reporting.run_record import CONFIG, METRICS, Run, RunConfig, read_setup, write_setup
from ..reporting.wandb_client import check_settings
from ..support.files import PathLike, claim, remove_partial_files
from ..support.inputs import protecting_inputs
from ..support.interrupts import Interrupted, deferred_signals
from . import run_folder
from .config import Extras, TrainConfig, name_of, resolve

_training = threading.RLock()


@protecting_inputs()
def train(
    preset: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    case: Any = None,
    agent: Any = None,
    reward: Any = None,
    verbose: bool = True,
    callback: Any = None,
    tensorboard_log: PathLike | None = None,
    policy_kwargs: dict[str, Any] | None = None,
    device: Any = "cpu",
    trial: Any = None,
    group: str | None = None,
    long_trials: bool = True,
    algo_kwargs: dict[str, Any] | None = None,
    **options: Any,
) -> Run:
    """Train a scheme, measure it on the benchmarks, and keep it all in a run folder.

    :param preset: "flow", "twin", "slant", "default", "five-cell", "paper" or "smoke"
    :param out: the run folder, which must be new or empty; by default a new one under ``runs/``
    :param resume: continue the run in ``out``, with its own settings
    :param case: what to train on: a 1-D benchmark's name, a case file or a :class:`Case`. Under the
        flow, twin and slant presets also a list of them, or a function from a NumPy generator to one, in any
        system, in 1-D or 2-D
    :param agent: an :class:`Agent` of your own, or its file, for the flow, twin or slant preset
    :param reward: a function of a :class:`Transition`, or its file, in place of the built-in reward
    :param verbose: show a progress bar, and print the benchmark table at the end
    :param callback: an SB3 callback, a list of them, or a function. If it stops training, the run concludes
    :param tensorboard_log: as in SB3; so are ``policy_kwargs``, which go over ours, and ``device``
    :param algo_kwargs: more arguments for the algorithm's class, which go over ours
    :param trial: an Optuna trial, which is told each validation's objective and, if the study has one, may
        prune the run
    :param group: the run's W&B group
    :param long_trials: run :func:`check` on the kept scheme, which takes about fifteen seconds
    :param options: any option of ``fvschemes train``, such as ``seed``. ``algo`` may be an algorithm's class
    :return: the run, with its ``folder``, ``scheme``, ``validation`` and ``metrics``
    """
    extras = Extras(
        callback,
        tensorboard_log,
        policy_kwargs or {},
        device,
        _own_algorithm(options),
        trial,
        group,
        long_trials,
        _checked_algo_kwargs(algo_kwargs),
    )
    if tensorboard_log is not None or device != "cpu":
        from .algorithms import check_extras

        check_extras(extras)
    if case is None and not all(isinstance(each, str) for each in options.get("cases") or ()):
        case = options.pop("cases")
    options |= names_of(case, agent, reward)
    reward = None if isinstance(reward, str | os.PathLike) else reward
    if preset is None and not resume and options.keys() & {"agent", "cases"}:
        preset = "twin"
    if out is None:
        folder = run_folder.usual_folder(preset or "default", resolve(preset or "default", **options).seed)
    else:
        folder = Path(out)
    if resume and not folder.is_dir():
        raise InputError(f"there is no run to resume in {folder}; check --out, or leave out --resume")
    if resume and preset is None and (folder / CONFIG).exists():
        stored = read_setup(folder)
        preset = stored.preset
        config = TrainConfig.parse(TrainConfig.parse(stored.options).model_dump() | options)
    else:
        config = resolve(preset or "default", **options)
    check_settings(config.wandb, options.get("wandb_project"))

    problem = training_case(config, case, agent)
    env = CellEnv(problem, reward, **config.env_options)
    objects = _objects(config, case, agent, reward) | extras.recipe
    setup = RunConfig(
        preset=preset or "default",
        options=config.model_dump(),
        problem=problem.fingerprint(),
        reward=None if reward is None else name_of(reward),
        extras=extras.recipe,
        identities=extras.identities(env.own_reward),
        wandb_id=secrets.token_hex(6),
    )
    for name in (name for name, digest in setup.identities.items() if digest.startswith("unknown")):
        warnings.warn(
            f"{name} holds an object that cannot be read, so this run cannot be resumed", stacklevel=2
        )
    if out is None and not resume:
        folder = run_folder.unused_folder(folder)

    with (
        _alone(),
        claim(folder, run_folder.needed_bytes(config, env), "--out"),
        deferred_signals() as signals,
    ):
        setup = _start_or_resume(folder, setup, problem, resume)
        try:
            with nullcontext() if (folder / METRICS).exists() else _references_ahead(config):
                from .job import Job  # PyTorch loads only once the input is known to be good.

                return Job(folder, setup, config, objects, verbose, extras).complete(problem, reward, signals)
        except KeyboardInterrupt as stop:
            advice = f"stopped; to go on, run: {run_folder.resume_command(folder)}"
            if objects:  # No command line can name these.
                advice = f"stopped; to go on, call train again with out={str(folder)!r} and resume=True"
            raise Interrupted(
                advice, signals[0] if signals else getattr(stop, "exit_code", 130) - 128
            ) from None
        except (MemoryError, InputError):
            run_folder.clear_if_unstarted(folder)
            raise


def _checked_algo_kwargs(given: dict[str, Any] | None) -> dict[str, Any]:
    ours = {"policy": "algo", "env": "case", "train_freq": "train_every", "n_steps": "train_every"}
    for name in given or ():
        if option := ours.get(
            name, name if name in ("seed", "device", "policy_kwargs", "tensorboard_log") else None
        ):
            raise InputError(f"algo_kwargs cannot set {name}; give train its own argument, {option}")
    return dict(given or {})


@contextmanager
def _alone() -> Iterator[None]:
    """SB3 draws from the process's one random state, so two runs at once would spoil each other's seeds."""
    if not _training.acquire(blocking=False):
        warnings.warn(
            "runs in one process take turns, so that their seeds reproduce; to train side by side, use "
            "processes, as 'fvschemes tune --workers' does",
            stacklevel=1,
        )
        _training.acquire()
    try:
        yield
    finally:
        _training.release()


def _references_ahead(config: TrainConfig) -> AbstractContextManager[None]:
    suite = config.suite
    return references_ahead(
        (*suite.cases, *BENCHMARKS_1D), *([suite.groups(), benchmarks()] if suite.groups else [])
    )


def _objects(config: TrainConfig, case: Any, agent: Any, reward: Any) -> dict[str, str]:
    """In words, the arguments that no command line can name."""
    found = {}
    if agent is not None and not isinstance(agent, str | os.PathLike):
        found["agent"] = f"<the Agent {config.agent}>"
    if reward is not None:
        found["reward"] = f"<the function {name_of(reward)}>"
    if isinstance(case, Case):
        found["case"] = f"<the Case {config.case!r}>"
    elif callable(case) or (isinstance(case, list | tuple) and any(isinstance(each, Case) for each in case)):
        found["case"] = f"<the {'function' if callable(case) else 'cases'} {', '.join(config.cases or ())}>"
    return found


def _own_algorithm(options: dict[str, Any]) -> type | None:
    """If ``algo`` is a class, put a name in its place. Gives the class, unless that name stands for it."""
    if not isinstance(algorithm := options.get("algo"), type):
        return None
    from .algorithms import ALGORITHMS, nearest_algorithm

    options["algo"] = nearest_algorithm(algorithm)
    return None if algorithm is ALGORITHMS[options["algo"]] else algorithm


def _start_or_resume(folder: Path, asked: RunConfig, case: Case | Flows, resume: bool) -> RunConfig:
    if not resume:
        run_folder.clear_if_unstarted(folder)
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
    remove_partial_files(folder, "**/*")
    return stored
