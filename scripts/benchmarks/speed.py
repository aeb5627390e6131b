"""Speed and memory. Each part gives rows of (measure, target, its repeats)."""

import json
import re
import tempfile
import time
import tracemalloc
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from sb3_fvschemes import Case, load_case, solve
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.solving.checkpoints import Checkpoints
from sb3_fvschemes.solving.history import History

from .features import write_cases
from .timing import RECOMMENDED, interleaved, run_command, seconds_of, step_timer

Row = tuple[str, str, Any]
# The most repeats of a measurement that takes minutes.
_LONG_REPEATS = 3
_INTEGRATORS = {"one-step": "one step", "rk3": "RK3"}
# The most seconds and gigabytes of a training run.
PRESETS = {
    "flow": (180, 1.5),
    "slant": (180, 1.5),
    "twin": (90, 1),
    "five-cell": (90, 1),
    "default": (120, 1.5),
}


def _size(case: Case) -> str:
    return f"{case.grid.cells[0]}²" if case.grid.dimensions == 2 else f"{case.grid.cells[0]} cells"


def step_cost(options: Namespace) -> Iterator[Row]:
    """Each flow is timed half way through its run, when its fronts have spread."""
    drawn, turbulent = (benchmarks()[title].cases for title in ("drawn gas", "turbulence"))
    flows = [drawn[0], drawn[-1], turbulent[0], load_case("riemann-2d-2")]
    cases = [*(each.updated(cells=n) for each in flows for n in (48, 192)), load_case("shu-osher")]
    for (integrator, method), case in product(_INTEGRATORS.items(), cases):
        targets = {RECOMMENDED: "≤ 1.5" if integrator == "rk3" else "≤ 1.4", "rls-twin": "≤ 1.25"}
        timers = (step_timer(scheme, case, 0.5, integrator=integrator) for scheme in ("mp5", *targets))
        mp5, *learned = interleaved(options.repeats, *timers)
        where = f"{method}, {case.name}, {_size(case)}"
        yield f"{where}: mp5, ns a cell", "", mp5
        yield from (
            (f"{where}: {name} over mp5", targets[name], own / mp5) for name, own in zip(targets, learned)
        )


def _peak_bytes(case: Case) -> float:
    tracemalloc.start()
    solve(case, RECOMMENDED, end_time=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / np.prod(case.grid.cells)


def solver(options: Namespace) -> Iterator[Row]:
    """Precision, systems, sides, threads and large grids, on the flow of the features' table."""
    with tempfile.TemporaryDirectory() as folder:
        cases = {name: load_case(path) for name, path in write_cases(Path(folder)).items()}

    def timer(name: str, cells: int, scheme: str = RECOMMENDED, **settings: Any) -> Any:
        return step_timer(scheme, cases[name].updated(cells=cells), 0.2 * (cells <= 200), **settings)

    def ratio(one: Any, other: Any) -> np.ndarray:
        return np.divide(*interleaved(options.repeats, one, other))

    for scheme, (integrator, method) in product((RECOMMENDED, "mp5"), _INTEGRATORS.items()):
        single, double = (
            timer("gas", 200, scheme, integrator=integrator, precision=p) for p in ("single", "double")
        )
        yield f"single precision over double: {scheme}, {method}, 200²", "≤ 0.6", ratio(single, double)
    systems = {"one tracer": "≤ 1.35", "water over a bed": "≤ 1", "gravity": "", "two gases": ""}
    for (name, target), (integrator, method) in product(systems.items(), _INTEGRATORS.items()):
        timers = (timer(each, 200, integrator=integrator) for each in (name, "gas"))
        yield f"{name} over the gas alone, {method}, 200²", target, ratio(*timers)
    for cells in (32, 200):
        timers = (timer(name, cells) for name in ("a side that depends on time", "a fixed side"))
        yield f"a side that depends on time over a fixed one, {cells}²", "≤ 2", ratio(*timers)
    timers = (timer("gas", 400, threads=count, clock=time.perf_counter) for count in (1, 2))
    yield "the speed of two threads over one, 400²", "≥ 1.8", ratio(*timers)
    for name in ("gas", "one tracer", "water over a bed"):
        yield f"{name}: time a cell, 1000² over 316²", "≤ 1", ratio(timer(name, 1000), timer(name, 316))
        large, small = (_peak_bytes(cases[name].updated(cells=cells)) for cells in (1000, 316))
        yield f"{name}: memory a cell, 1000² over 316²", "≤ 1", [large / small]


def start_up(options: Namespace) -> Iterator[Row]:
    def first_solve(scheme: str, package: Path | None = None) -> float:
        with tempfile.TemporaryDirectory() as cache:
            words = "solve", "riemann-2d-1", "--cells", 64, "--scheme", scheme
            return run_command(*words, cache=cache, package=package).processor_seconds

    for words, target in [("--help", "≤ 0.3"), (f"solve sod --scheme {RECOMMENDED}", "≤ 1.5")]:
        times = [run_command(*words.split()).processor_seconds for _ in range(4)]
        yield f"`fvschemes {words}`, s", target, times[1:]
    cold = first_solve(RECOMMENDED)
    yield f"a first 2-D solve under {RECOMMENDED}, with an empty cache, s", "", [cold]
    if options.baseline:
        yield (
            "that over the baseline's under rls-slant",
            "≤ 0.5",
            [cold / first_solve("rls-slant", options.baseline)],
        )


def long_run(options: Namespace) -> list[Row]:
    """The extras are timed inside one run, since two runs of a minute differ by more than they cost."""
    costs: list[float] = []

    def timed(method: Any) -> Any:
        return lambda *given, **named: costs.append(seconds_of(lambda: method(*given, **named)))

    shares, totals = [], []
    with (
        patch.object(History, "add", timed(History.add)),
        patch.object(Checkpoints, "save", timed(Checkpoints.save)),
    ):
        solve("riemann-2d-1", "rls-twin", cells=16)
        for _ in range(min(options.repeats, _LONG_REPEATS)):
            with tempfile.TemporaryDirectory() as folder:
                extras: Any = {
                    "history": Path(folder, "history.csv"),
                    "checkpoint": folder,
                    "checkpoint_every": 20,
                }
                solve("riemann-2d-1", "rls-twin", cells=16, history=extras["history"])
                costs.clear()
                totals.append(seconds_of(partial(solve, "riemann-2d-1", "rls-twin", cells=960, **extras)))
            shares.append(sum(costs) / (totals[-1] - sum(costs)))
    return [
        ("riemann-2d-1 on 960² under rls-twin, s", "", totals),
        ("what a history, and a checkpoint every 20 s, add to that", "≤ 0.05", shares),
    ]


def collection(options: Namespace) -> list[Row]:
    import supersuit
    from stable_baselines3 import TD3
    from stable_baselines3.common.noise import NormalActionNoise

    from sb3_fvschemes import CellEnv
    from sb3_fvschemes.training.config import resolve
    from sb3_fvschemes.training.learner import Learner

    config = resolve(warmup=0)
    steps = 300
    ours = Learner(config).model
    ours.gradient_steps = 0  # type: ignore[attr-defined]
    env = supersuit.concat_vec_envs_v1(
        supersuit.pettingzoo_env_to_vec_env_v1(CellEnv()), 1, base_class="stable_baselines3"
    )
    noise = NormalActionNoise(np.zeros(2), np.full(2, config.noise))
    stock = TD3(
        "MlpPolicy",
        env,
        action_noise=noise,
        learning_starts=0,
        train_freq=config.train_every,
        gradient_steps=0,
        policy_kwargs=ours.policy_kwargs,
    )
    env.venv.vec_envs[0].par_env.policy = lambda seen: stock.predict(seen, deterministic=True)[0]
    for model in (ours, stock):
        model.learn(model.n_envs)
    fast, slow = interleaved(
        options.repeats,
        lambda: 1e3 * seconds_of(lambda: ours.learn(steps * ours.n_envs)) / steps,
        lambda: 1e3 * seconds_of(lambda: stock.learn(steps * stock.n_envs)) / steps,
    )
    return [
        ("collecting one solver step of 200 agents, ms", "", list(fast)),
        ("its speed over SuperSuit and SB3 as they come", "≥ 2.5", list(slow / fast)),
    ]


def training(options: Namespace) -> Iterator[Row]:
    for preset in options.presets:
        most_seconds, most_gigabytes = PRESETS[preset]
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (run_command("train", "--preset", preset, cache=cache) for _ in range(2))
        yield f"`train --preset {preset}` with evaluation, s", f"≤ {most_seconds}", [warm.seconds]
        yield "the same with an empty cache, s", f"≤ {most_seconds}", [cold.seconds]
        yield "its peak memory, GB", f"≤ {most_gigabytes}", [cold.gigabytes, warm.gigabytes]


def check(_: Namespace) -> Iterator[Row]:
    yield f"`check {RECOMMENDED}`, s", "", [run_command("check", RECOMMENDED).seconds]


def agent(options: Namespace) -> list[Row]:
    """The manual's example, from its file to C, with an empty cache."""
    page = (Path(__file__).parents[2] / "docs" / "agents.md").read_text()
    found = []
    for _ in range(min(options.repeats, _LONG_REPEATS)):
        with tempfile.TemporaryDirectory() as folder:
            path, out = Path(folder, "leaning.py"), Path(folder, "run")
            path.write_text(re.findall(r"(?s)```python\n(.*?)```", page)[0])
            commands = [("train", "--agent", path, "--out", out), ("export", out, "--to", "c")]
            seconds = sum(run_command(*words, cache=folder)[0] for words in commands)
            schemes = json.loads((out / "metrics.json").read_text())["benchmarks"]["schemes"]
            new, known = (
                run_command("solve", "sod", "--scheme", name, cache=folder)[0] for name in (out, "mp5")
            )
        own = schemes["run"]
        found.append(
            [seconds, own["score"] / schemes["action 0"]["score"], own["variation_excess"], new - known]
        )
    measures = [
        "trained, checked and exported, s",
        "its error over action 0's",
        "its excess",
        "compiling it, s",
    ]
    return list(zip(measures, ["≤ 300", "≤ 0.85", "≤ 0.04", "≤ 20"], np.transpose(found).tolist()))


def workers(options: Namespace) -> list[Row]:
    def seconds(count: int) -> float:
        return run_command("tune", "--join", "--workers", count, "--trials", count)[0]

    one, two = interleaved(min(options.repeats, _LONG_REPEATS), lambda: seconds(1), lambda: seconds(2))
    return [("trials a minute, two workers over one, start-up included", "≥ 1.7", list(2 * one / two))]


QUICK_PARTS: dict[str, Any] = {"step-cost": step_cost, "solver": solver, "start-up": start_up}
LONG_PARTS: dict[str, Any] = {
    part.__name__.replace("_", "-"): part for part in (training, check, long_run, collection, agent, workers)
}
