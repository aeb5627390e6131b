"""Speed and memory. Each function gives rows of (measure, target, its repeats)."""

import json
import re
import statistics
import tempfile
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from sb3_fvschemes import Case, Euler, ShallowWater, TwoGases, load_case, solve
from sb3_fvschemes.solving.checkpoints import Checkpoints
from sb3_fvschemes.solving.history import History

from .pyclaw import solve_with_pyclaw
from .timing import interleaved, run_command, seconds_of, step_timer

Row = tuple[str, str, list[float]]
# The most repeats of a measurement that takes minutes.
_LONG_REPEATS = 3


def kernel(repeats: int, python: str) -> list[Row]:
    def pyclaw() -> float:
        solved = solve_with_pyclaw(python, load_case("riemann-2d-1").updated(end_time=0.05))
        return 1e9 * solved.seconds / (solved.steps * 200**2)

    ours, theirs = interleaved(repeats, step_timer("rls-a", 200), pyclaw)
    timers = step_timer("rls-a", 400), step_timer("van-albada", 400), step_timer("rls-a", 400, threads=2)
    learned, classic, threaded = interleaved(3 * repeats, *timers)
    return [
        ("rls-a, million cell-steps a second, 200²", "", list(1e3 / ours)),
        ("PyClaw unsplit, the same", "", list(1e3 / theirs)),
        ("rls-a over PyClaw", "≥ 5", list(theirs / ours)),
        ("van Albada, million cell-steps a second, 400²", "", list(1e3 / classic)),
        ("cost of an rls-a step over van Albada's, 400²", "≤ 1.5", list(learned / classic)),
        ("two threads over one, 400²", "≥ 1.6", list(learned / threaded)),
    ]


def _ripples(*position: np.ndarray) -> tuple[np.ndarray, ...]:
    """Every wave varies in every cell, so no part of a scheme is idle."""
    phase = 2 * np.pi * sum(k * x for k, x in enumerate(position, start=1))
    velocities = [0.3 * np.cos(phase + k) for k in range(len(position))]
    return 1 + 0.3 * np.sin(phase), *velocities, 1 + 0.2 * np.sin(2 * phase)


def step_cost(repeats: int, _python: str) -> list[Row]:
    line, plane = (Case("ripples", Euler(), _ripples, 1, [(0, 1)] * n, boundary="periodic") for n in (1, 2))
    grids = [(load_case("riemann-2d-1"), 200), (load_case("riemann-2d-2"), 200), (plane, 200), (line, 800)]
    targets = {"rls-5": "≤ 1.25", "rls-twin": "≤ 1.25", "rls-slant": "≤ 1.4"}
    rows: list[Row] = []
    for integrator, (case, cells) in product(("one-step", "rk3"), grids):
        timers = (step_timer(scheme, cells, case, integrator=integrator) for scheme in ("mp5", *targets))
        mp5, *learned = interleaved(3 * repeats, *timers)
        size = f"{cells}²" if case.grid.dimensions == 2 else f"{cells} cells"
        rows.append((f"{integrator}, {case.name}, {size}: mp5, ns a cell-step", "", list(mp5)))
        rows += [(f"{name} over that", targets[name], list(own / mp5)) for name, own in zip(targets, learned)]
    one, two = interleaved(3 * repeats, step_timer("rls-twin", 400), step_timer("rls-twin", 400, threads=2))
    return [*rows, ("rls-twin, two threads over one, 400²", "≥ 1.6", list(one / two))]


def long_run(repeats: int, _python: str) -> list[Row]:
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
        for _ in range(min(repeats, _LONG_REPEATS)):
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


def _systems() -> dict[str, Case]:
    """The same ripples in each system."""

    def with_front(*position: np.ndarray) -> tuple[np.ndarray, ...]:
        return *_ripples(*position), 1.4 + 0.2 * (np.hypot(*position) < 0.7)

    def water(*position: np.ndarray) -> tuple[np.ndarray, ...]:
        return _ripples(*position)[:-1]

    laws: dict[str, tuple[Any, Any]] = {
        "Euler": (Euler(), _ripples),
        "one tracer": (Euler(tracers=["dye"]), with_front),
        "shallow water over a bed": (ShallowWater(1, lambda x, y: 0.1 * np.sin(2 * np.pi * x)), water),
        "gravity": (Euler(gravity=(0, -1)), _ripples),
        "two gases": (TwoGases(), with_front),
    }
    return {
        name: Case(name, law, start, 1, [(0, 1)] * 2, boundary="periodic")
        for name, (law, start) in laws.items()
    }


def _peak_bytes(case: Case, cells: int) -> float:
    tracemalloc.start()
    solve(case, "rls-twin", cells=cells, end_time=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / cells**2


def systems(repeats: int, _python: str) -> list[Row]:
    cases = _systems()
    targets = {"one tracer": "≤ 1.35", "shallow water over a bed": "≤ 1"}
    rows: list[Row] = []
    for integrator in ("one-step", "rk3"):
        timers = (step_timer("rls-twin", 200, case, integrator=integrator) for case in cases.values())
        euler, *others = interleaved(3 * repeats, *timers)
        for name, times in zip(list(cases)[1:], others):
            rows.append(
                (f"{name} over Euler, {integrator}, 200²", targets.get(name, ""), list(times / euler))
            )
    for name, case in list(cases.items())[1:]:
        small, large = interleaved(repeats, *(step_timer("rls-twin", n, case) for n in (316, 1000)))
        memory = _peak_bytes(case, 1000) / _peak_bytes(case, 316)
        rows.append((f"{name}, time a cell-step, 1000² over 316²", "≤ 1.3", list(large / small)))
        rows.append(("the same for memory a cell", "≤ 1.3", [memory]))
    return rows


def scaling(repeats: int, _python: str) -> list[Row]:
    rows: list[Row] = []
    for scheme in ("rls-twin", "rls-a"):
        small, medium, large = interleaved(repeats, *(step_timer(scheme, n) for n in (200, 632, 2000)))
        base, some, most = (
            run_command("solve", "riemann-2d-1", "--scheme", scheme, "--cells", n, "--end-time", 3e-5)[1]
            for n in (8, 632, 2000)
        )
        growth = (most - base) / (some - base) * (632 / 2000) ** 2
        rows += [
            (f"{scheme}, time a cell-step, 632² over 200²", "≤ 1.3", list(medium / small)),
            (f"{scheme}, time a cell-step, 2000² over 632²", "≤ 1.3", list(large / medium)),
            (f"{scheme}, memory a cell, 2000² over 632²", "≤ 1.3", [growth]),
            (f"{scheme}, peak memory at 2000², GB", "≤ 2", [most]),
        ]
    return rows


def start_up(repeats: int, _python: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (
            run_command("solve", "sod", "--scheme", "rls-twin", cache=cache)[0] for _ in range(repeats + 1)
        )
    return [
        ("`fvschemes --help`, s", "≤ 0.3", [run_command("--help")[0] for _ in range(repeats)]),
        ("warm `solve sod --scheme rls-twin`, s", "≤ 1.5", warm),
        ("compiling for that, once, s", "", [cold - statistics.median(warm)]),
    ]


def collection(repeats: int, _python: str) -> list[Row]:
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
        repeats,
        lambda: 1e3 * seconds_of(lambda: ours.learn(steps * ours.n_envs)) / steps,
        lambda: 1e3 * seconds_of(lambda: stock.learn(steps * stock.n_envs)) / steps,
    )
    return [
        ("collecting one solver step of 200 agents, ms", "", list(fast)),
        ("its speed over SuperSuit and SB3 as they come", "≥ 2.5", list(slow / fast)),
    ]


def _cold_and_warm(preset: str) -> list[tuple[float, float]]:
    with tempfile.TemporaryDirectory() as cache:
        return [run_command("train", "--preset", preset, cache=cache) for _ in range(2)]


def training(repeats: int, _python: str) -> list[Row]:
    rows: list[Row] = []
    for preset, most_seconds, most_gigabytes in [
        ("twin", 90, 1),
        ("slant", 180, 1.5),
        ("five-cell", 90, 1),
        ("default", 120, 1.5),
    ]:
        runs = [_cold_and_warm(preset) for _ in range(min(repeats, _LONG_REPEATS))]
        (cold, warm), gigabytes = np.transpose(runs)
        rows += [
            (f"`train --preset {preset}` with evaluation, s", f"≤ {most_seconds}", list(warm)),
            ("the same with an empty cache, s", f"≤ {most_seconds}", list(cold)),
            ("its peak memory, GB", f"≤ {most_gigabytes}", list(gigabytes.flat)),
        ]
    return rows


def agent(repeats: int, _python: str) -> list[Row]:
    """The manual's example, from its file to C, with an empty cache."""
    page = (Path(__file__).parents[2] / "docs" / "agents.md").read_text()
    found = []
    for _ in range(min(repeats, _LONG_REPEATS)):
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


def workers(repeats: int, _python: str) -> list[Row]:
    def seconds(count: int) -> float:
        return run_command("tune", "--join", "--workers", count, "--trials", count)[0]

    one, two = interleaved(min(repeats, _LONG_REPEATS), lambda: seconds(1), lambda: seconds(2))
    return [("trials a minute, two workers over one, start-up included", "≥ 1.7", list(2 * one / two))]


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        step_cost,
        long_run,
        systems,
        kernel,
        scaling,
        start_up,
        collection,
        training,
        agent,
        workers,
    )
}
