"""Speed and memory. Each function gives rows of (measure, target, its repeats)."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

from sb3_fvschemes import FVSchemesError, load_case, load_scheme
from sb3_fvschemes.solver.settings import SolverSettings

from .pyclaw import solve_with_pyclaw

Row = tuple[str, str, list[float]]
Timer = Callable[[], float]

# One RK2 step of one 2-D cell: each stage converts, reconstructs 8 times, takes 2 fluxes, updates and
# finds the signal speed. A fused multiply-add counts as two.
FLOPS_PER_CELL_STEP = 2 * (11 + 8 * 70 + 2 * 70 + 36 + 22)
# Four variables: the first stage reads one state and writes one, and the second reads two and writes one.
BYTES_PER_CELL_STEP = 5 * 4 * 8


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _step_timer(scheme: str, cells: int, threads: int = 1) -> Timer:
    """Nanoseconds a cell-step on riemann-2d-1, over about three million cell-steps."""
    case = load_case("riemann-2d-1").updated(cells=cells)
    stepper, steps = (
        case.stepper(load_scheme(scheme), SolverSettings(threads=threads)),
        max(3_000_000 // cells**2, 1),
    )

    def run() -> None:
        for _ in range(steps):
            stepper.step(stepper.stable_step(case.cfl), np.inf)

    run()
    return lambda: 1e9 * _seconds(run) / (steps * cells**2)


def _interleaved(repeats: int, *timers: Timer) -> np.ndarray:
    """Each timer's repeats, taken in turn so that a drift in the machine's speed cancels in ratios."""
    return np.array([[timer() for timer in timers] for _ in range(repeats)]).T


def _command(*words: object, cache: str | None = None) -> tuple[float, float]:
    """The seconds and the peak gigabytes of one fvschemes command, run in an empty folder."""
    environment = os.environ | {"WANDB_MODE": "offline"} | ({"FVSCHEMES_CACHE": cache} if cache else {})
    # A small parent, because a child's peak memory starts from that of the process it was forked from.
    meter = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", meter, sys.executable, "-m", "sb3_fvschemes", *map(str, words)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise FVSchemesError(f"fvschemes {words[0]} failed: {done.stderr[-300:]}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def kernel(repeats: int, python: str) -> list[Row]:
    def pyclaw() -> float:
        solved = solve_with_pyclaw(python, load_case("riemann-2d-1").updated(end_time=0.05))
        return 1e9 * solved.seconds / (solved.steps * 200**2)

    ours, theirs = _interleaved(repeats, _step_timer("rls-a", 200), pyclaw)
    timers = _step_timer("rls-a", 400), _step_timer("van-albada", 400), _step_timer("rls-a", 400, threads=2)
    learned, classic, threaded = _interleaved(3 * repeats, *timers)
    matrix, large = np.ones((800, 800)), np.ones((2, 20_000_000))
    peak, bandwidth = _interleaved(
        repeats,
        lambda: 2 * 800**3 / _seconds(lambda: matrix @ matrix) / 1e9,
        lambda: large.nbytes / _seconds(lambda: np.copyto(large[0], large[1])) / 1e9,
    )
    return [
        ("rls-a, million cell-steps a second, 200²", "", list(1e3 / ours)),
        ("PyClaw unsplit, the same", "", list(1e3 / theirs)),
        ("rls-a over PyClaw", "≥ 5", list(theirs / ours)),
        ("van Albada, million cell-steps a second, 400²", "", list(1e3 / classic)),
        ("cost of an rls-a step over van Albada's, 400²", "≤ 1.5", list(learned / classic)),
        ("two threads over one, 400²", "≥ 1.6", list(learned / threaded)),
        ("rls-a kernel, GFLOP/s", "", list(FLOPS_PER_CELL_STEP / learned)),
        ("matrix product on one core, GFLOP/s", "", list(peak)),
        ("rls-a kernel, GB/s", "", list(BYTES_PER_CELL_STEP / learned)),
        ("memory copy on one core, GB/s", "", list(bandwidth)),
    ]


def scaling(repeats: int, _python: str) -> list[Row]:
    small, medium, large = _interleaved(repeats, *(_step_timer("rls-a", cells) for cells in (200, 632, 2000)))
    base, some, most = (
        _command("solve", "riemann-2d-1", "--cells", n, "--end-time", 3e-5)[1] for n in (8, 632, 2000)
    )
    return [
        ("time a cell-step, 632² over 200²", "≤ 1.3", list(medium / small)),
        ("time a cell-step, 2000² over 632²", "≤ 1.3", list(large / medium)),
        ("memory a cell, 2000² over 632²", "≤ 1.3", [(most - base) / (some - base) * (632 / 2000) ** 2]),
        ("peak memory at 2000², GB", "≤ 2", [most]),
    ]


def start_up(repeats: int, _python: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:
        cold = _command("solve", "sod", cache=cache)[0]
        warm = [_command("solve", "sod", cache=cache)[0] for _ in range(repeats)]
    return [
        ("`fvschemes --help`, s", "≤ 0.3", [_command("--help")[0] for _ in range(repeats)]),
        ("warm `solve sod`, s", "≤ 1.5", warm),
        ("compiling, once for all schemes, s", "", [cold - statistics.median(warm)]),
    ]


def collection(repeats: int, _python: str) -> list[Row]:
    import supersuit
    from stable_baselines3 import TD3
    from stable_baselines3.common.noise import NormalActionNoise

    from sb3_fvschemes import CellEnv
    from sb3_fvschemes.training.config import resolve
    from sb3_fvschemes.training.learner import Learner

    config, steps = resolve(warmup=0), 300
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
    env.venv.vec_envs[0].par_env.mirror_policy = lambda seen: stock.predict(seen, deterministic=True)[0]
    for model in (ours, stock):
        model.learn(model.n_envs)
    fast, slow = _interleaved(
        repeats,
        lambda: 1e3 * _seconds(lambda: ours.learn(steps * ours.n_envs)) / steps,
        lambda: 1e3 * _seconds(lambda: stock.learn(steps * stock.n_envs)) / steps,
    )
    return [
        ("collecting one solver step of 200 agents, ms", "", list(fast)),
        ("its speed over SuperSuit and SB3 as they come", "≥ 2.5", list(slow / fast)),
    ]


def training(_repeats: int, _python: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as cache:
        seconds, gigabytes = zip(*(_command("train", cache=cache) for _ in range(2)))
    return [
        ("default training run with evaluation, s", "≤ 120", [seconds[1]]),
        ("the same with an empty cache, s", "≤ 120", [seconds[0]]),
        ("its peak memory, GB", "≤ 1.5", list(gigabytes)),
    ]


def workers(_repeats: int, _python: str) -> list[Row]:
    one, two = (_command("tune", "--join", "--workers", count, "--trials", count)[0] for count in (1, 2))
    return [("trials a minute, two workers over one, start-up included", "≥ 1.7", [2 * one / two])]
