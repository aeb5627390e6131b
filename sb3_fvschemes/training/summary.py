"""The last screen of a run: what its figures mean, where its files are, and what to do next."""

import shlex
import textwrap

from ..evaluation.checks import OVERSHOOT_TOLERANCE
from ..evaluation.scores import Evaluation
from ..reporting.run_record import Run
from ..support.text import listed, number, percent, printable
from .config import TrainConfig
from .own_flows import own_table
from .selection import advice, has_learned, misses

_WIDTH = 100
_LABEL_WIDTH = 12
PROFILES = "profiles.png"
PLANES = "planes.png"


def picture_of(config: TrainConfig) -> str:
    """The name of the scheme's picture in a run folder."""
    return "agent.png" if config.traits.designs else "limiter.png"


def last_screen(run: Run, config: TrainConfig) -> str:
    folder = shlex.quote(str(run.folder))
    prose = {"Benchmarks": _benchmarks(run, config), "Validation": _validation(run, config), "CFL": _cfl(run)}
    if run.metrics.get("check"):
        prose["Long runs"] = _long_runs(run)
    lines = [
        textwrap.fill(f"{label:{_LABEL_WIDTH}}{text}", _WIDTH, subsequent_indent=" " * _LABEL_WIDTH)
        for label, text in prose.items()
    ]
    # Paths and commands stay on one line, so that they can be copied.
    places = {
        "Run folder": run.folder,
        "Pictures": f"{PROFILES} (the benchmarks) and {picture_of(config)} (what was learned), in it",
        "Next": f"fvschemes solve sod --scheme {folder} --plot sod.png",
    }
    tables = [Evaluation(run.metrics["benchmarks"]).text([run.scheme.name]), ""]
    if planes := run.metrics.get("benchmarks_2d"):
        tables += ["In 2-D", str(Evaluation(planes)), ""]
        places["Pictures"] = f"{PLANES} (2-D), {places['Pictures']}"
        places["Next"] = f"fvschemes solve triple-point --scheme {folder} --plot triple-point.png"
    if own := run.metrics.get("own_flows"):
        tables += [own_table(own), ""]
    lines += [f"{label:{_LABEL_WIDTH}}{printable(text)}" for label, text in places.items()]
    return "\n".join([*tables, *lines])


def _benchmarks(run: Run, config: TrainConfig) -> str:
    score, excess = run.benchmark["score"], run.benchmark["variation_excess"]
    if score is None:
        return "The scheme fails on a benchmark, so it has no score. Train for longer, or tune the reward."
    text = f"Score {score:.3f}: its error is {score:.0%} of van Albada's in the same solver"
    baseline = config.suite.baseline
    to_beat = run.metrics["benchmarks"]["schemes"].get(baseline, {}).get("score")
    if to_beat and baseline != "van-albada":
        text += f", and {score / to_beat:.0%} of {baseline}'s"
    if untrained := run.metrics["benchmarks"]["schemes"].get("action 0", {}).get("score"):
        text += f". That is {score / untrained:.0%} of its error under action 0"
        to_beat = untrained
    if to_beat and score >= to_beat:
        text += ", so learning gained nothing"
    trained_on = [
        name for name in config.cases or [config.case] if name.lower() in run.metrics["benchmarks"]["cases"]
    ]
    but = f", but for {listed(trained_on)}" if trained_on and config.traits.designs else ""
    return (
        f"{text}. Excess {percent(excess)}: the most total variation that it has beyond a reference's, "
        f"which measures oscillation. These cases played no part in training or in any choice{but}."
    )


def _validation(run: Run, config: TrainConfig) -> str:
    row = run.metrics["validation"]
    missed = misses(config, row)
    verdicts = [f"It MISSED its limits: {listed(missed)}. {advice(config, row)}"] if missed else []
    if not has_learned(config, row, run.metrics["history"]):
        own = "; and see that the action changes your agent's face" if config.agent else ""
        own += (
            "; and see that your reward depends on the action"
            if run.setup.reward or config.reward_file
            else ""
        )
        verdicts.insert(
            0,
            "Training did not help: this scheme is no better than the untrained actor. Try more --steps, "
            f"another --learning-rate or more --noise{own}.",
        )
    return (
        f"The progress bar's figures are from other cases. The {config.select} round on those was kept: step "
        f"{row['solver_step']:.0f} of {run.metrics['history'][-1]['solver_step']:.0f}, with score "
        f"{number(row.get('validation/score'))} "
        f"and excess {percent(row.get('validation/variation_excess'))}. "
        + (" ".join(verdicts) or "It met every limit.")
    )


def _long_runs(run: Run) -> str:
    if failed := run.metrics["check"]["failed"]:
        return f"It FAILS on {listed(failed)}, so do not trust it; 'fvschemes check' has the figures."
    return "It passes every trial of 'fvschemes check', with each integrator that it takes."


def _cfl(run: Run) -> str:
    safe = run.scheme.safe_cfl
    found = (
        f"overshoots by under {OVERSHOOT_TOLERANCE:.0%} up to CFL {safe:g}"
        if safe
        else "overshoots even at the lowest CFL number tried"
    )
    return f"With Runge-Kutta it {found}, on jumps under advection and Burgers' equation."
