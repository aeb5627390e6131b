"""The study's tables, in Markdown."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scheme_bundle import Bundle

from sb3_fvschemes import Advection, Case, Scheme, evaluate
from sb3_fvschemes.catalogue.validation import unseen_tubes
from sb3_fvschemes.envs.five_cell.validation import SETTINGS
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.support.text import number, percent, table
from sb3_fvschemes.training.selection import Row

from . import ablations, runs

WAVELENGTHS = (8, 10, 12, 16, 20, 28, 40, 56, 80)
_VALIDATED = ["score", "excess", "contact width", "wave error", "wave gain"]


def _measured(schemes: Iterable[Any], integrator: str, **options: Any) -> dict[str, Any]:
    """Figures by scheme, with MP5's last."""
    return evaluate(*schemes, "mp5", **SETTINGS[integrator], **options)["schemes"]


def _over_mp5(found: Mapping[str, Any], name: str) -> str:
    if name not in found:
        return "-"
    score, excess = found[name]["score"], found[name]["variation_excess"]
    return f"{number(score and score / found['mp5']['score'])} / {percent(excess)}"


def _validated(*rows: Row) -> list[str]:
    """Each figure of each row."""
    styles = {"score": ".3f", "variation_excess": ".1%", "contact_width": ".1f"}
    styles |= {"wave_error": ".1f", "wave_gain": ".1f"}
    return [", ".join(number(row.get(f"validation/{key}"), styles[key]) for row in rows) for key in styles]


def rivals(bundle: Bundle) -> str:
    """Rivals on the benchmarks: score, and score over MP5's / worst excess"""
    schemes = [runs.pick(bundle), *runs.best_constants(runs.validated_constants())]
    rk3, one_step = _measured([*schemes, "weno5-z", "teno5"], "rk3"), _measured(schemes, "one-step")
    rows = [
        [name, *(cell for found in (rk3, one_step) for cell in (_score(found, name), _over_mp5(found, name)))]
        for name in rk3
    ]
    return table(["scheme", "RK3", "over MP5's / excess", "one step", "over OSMP5's / excess"], rows)


def _score(found: Mapping[str, Any], name: str) -> str:
    return number(found.get(name, {}).get("score"))


def cases(bundle: Bundle) -> str:
    """rls-5 on each benchmark: error over MP5's / excess (MP5's excess)"""
    found = [_measured([runs.pick(bundle)], integrator) for integrator in SETTINGS]

    def cell(own: Mapping[str, float], mp5: Mapping[str, float]) -> str:
        excesses = f"{percent(own['variation_excess'])} ({percent(mp5['variation_excess'])})"
        return f"{own['error'] / mp5['error']:.2f} / {excesses}"

    rows = [
        [name, *(cell(each["rls-5"]["cases"][name], each["mp5"]["cases"][name]) for each in found)]
        for name in found[0]["mp5"]["cases"]
    ]
    return table(["case", "RK3", "one step"], rows)


def seeds(bundle: Bundle) -> str:
    """Ten seeds: the kept round on validation cases, then benchmark score over MP5's / worst excess"""
    found = [_measured([bundle.schemes[name] for name in runs.SEEDS], integrator) for integrator in SETTINGS]
    kept = {name: bundle.records[name]["kept"] for name in runs.SEEDS}
    rows = [
        [name, f"{runs.objective(row):.4f}", *_validated(row), *(_over_mp5(each, name) for each in found)]
        for name, row in kept.items()
    ]
    return table(["run", "objective", *_VALIDATED, "RK3", "one step"], rows)


def constants(_bundle: Bundle) -> str:
    """A constant s on the validation cases; s = 0 is MP5"""
    rows = [
        [scheme.name, f"{runs.objective(row):.4f}", *_validated(row)]
        for scheme, row in runs.validated_constants().items()
    ]
    return table(["scheme", "objective", *_VALIDATED], rows)


def parts(bundle: Bundle) -> str:
    """Ablations on the validation cases: seeds 0, 1 and 2"""

    def row(label: str, prefix: str, which: str) -> list[str]:
        return [label, *_validated(*(bundle.records[f"{prefix}seed{k}"][which] for k in ablations.SEEDS))]

    rows = [row("the recipe", "", "kept"), row("its last round", "", "last")]
    rows += [row(f"last round, {name}", f"{name}-", "last") for name in ablations.ABLATIONS]
    return table(["run", *_VALIDATED], rows)


def tubes(bundle: Bundle) -> str:
    """Forty unseen shock tubes: rls-5's error over MP5's"""
    rows = []
    for integrator in SETTINGS:
        for cells in (200, 800):
            own, mp5 = _measured([runs.pick(bundle)], integrator, cases=unseen_tubes(), cells=cells).values()
            ratios = np.array(
                [own["cases"][name]["error"] / row["error"] for name, row in mp5["cases"].items()]
            )
            figures = f"{own['score'] / mp5['score']:.3f}", f"{ratios.max():.2f}", (ratios < 1).sum()
            rows.append(
                [integrator, cells, *figures, *(percent(each["variation_excess"]) for each in (own, mp5))]
            )
    return table(
        ["integrator", "cells", "geometric mean", "worst", "tubes won", "worst excess", "MP5's"], rows
    )


def wave_ratios(scheme: Scheme, integrator: str, wavelengths: Iterable[int] = WAVELENGTHS) -> list[float]:
    """Its error over MP5's on one sine of so many cells, carried ten periods."""
    sines = [
        Case(f"{cells}", Advection(), lambda x: np.sin(2 * np.pi * x), 10.0, cells=cells, boundary="periodic")
        for cells in wavelengths
    ]
    own, mp5 = (found["cases"] for found in _measured([scheme], integrator, cases=sines).values())
    return [own[name]["error"] / mp5[name]["error"] for name in own]


def waves(bundle: Bundle) -> str:
    """A sine carried ten periods: rls-5's error over MP5's, by cells a wave"""
    scheme = runs.pick(bundle)
    every = range(WAVELENGTHS[0], WAVELENGTHS[-1] + 1)
    rows = []
    for integrator in SETTINGS:
        ratios = dict(zip(every, wave_ratios(scheme, integrator, every)))
        rows.append(
            [integrator, *(f"{ratios[cells]:.2f}" for cells in WAVELENGTHS), f"{max(ratios.values()):.2f}"]
        )
    text = table(["integrator", *map(str, WAVELENGTHS), f"worst of all {len(every)}"], rows)
    order = number(smooth_order(scheme), ".2f")
    return f"{text}\n\nIts order on `sine`, from 80 cells to 160 in short RK3 steps, is {order}."


TABLES = {each.__name__: each for each in (rivals, cases, seeds, tubes, waves, parts, constants)}
