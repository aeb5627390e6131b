"""The study's tables, in Markdown."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scheme_bundle import Bundle

from sb3_fvschemes import Advection, Case, Scheme, check, evaluate, load_scheme
from sb3_fvschemes.catalogue.validation import unseen_tubes
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.schemes.catalogue import NAMES
from sb3_fvschemes.support.text import listed, number, percent, table
from sb3_fvschemes.training.selection import Row
from sb3_fvschemes.training.validation import SETTINGS

from . import runs
from .rivals import PUBLISHED, objective, tuned

WAVELENGTHS = (8, 10, 12, 16, 20, 28, 40, 56, 80)
_VALIDATED = ["objective", "score", "excess", "contact width", "worst case"]
_INTEGRATORS = ("one-step", "rk3")


def _learned(bundle: Bundle) -> list[Scheme]:
    return [runs.shipped(bundle), load_scheme("rls-5")]


def _field(bundle: Bundle) -> list[Scheme]:
    return [*_learned(bundle), *tuned(bundle.records[runs.RIVALS])]


def _measured(schemes: Iterable[Any], integrator: str, **options: Any) -> dict[str, Any]:
    """Figures by scheme, with MP5's last."""
    return evaluate(*schemes, "mp5", **SETTINGS[integrator], **options)["schemes"]


def _over_mp5(found: Mapping[str, Any], name: str) -> str:
    if name not in found:
        return "-"
    score = found[name]["score"]
    return f"{number(score and score / found['mp5']['score'])} / {percent(found[name]['variation_excess'])}"


def _validated(*rows: Row) -> list[str]:
    """Each figure of each row."""
    styles = {"score": ".3f", "variation_excess": ".1%", "contact_width": ".1f", "worst_case": ".2f"}
    figures = [", ".join(number(row.get(f"validation/{key}"), styles[key]) for row in rows) for key in styles]
    return [", ".join(number(objective(row), ".4f") for row in rows), *figures]


def rivals(bundle: Bundle) -> str:
    """The benchmarks: score over MP5's / worst excess"""
    schemes = [*_field(bundle), *PUBLISHED]
    one_step = _measured(schemes, "one-step")
    rk3 = _measured([*schemes, "teno5", "weno5-z"], "rk3")
    rows = [[name, _over_mp5(one_step, name), _over_mp5(rk3, name)] for name in rk3]
    return table(["scheme", "one step", "RK3"], rows)


def cases(bundle: Bundle) -> str:
    """Each benchmark: error over MP5's / excess"""
    rows = []
    for integrator in _INTEGRATORS:
        found = _measured(_field(bundle), integrator)
        for case, mp5 in found["mp5"]["cases"].items():
            figures = [each["cases"][case] for each in found.values()]
            ratios = [number(own["error"] and own["error"] / mp5["error"], ".2f") for own in figures]
            cells = [f"{ratio} / {percent(own['variation_excess'])}" for ratio, own in zip(ratios, figures)]
            rows.append([integrator, case, *cells])
    return table(["integrator", "case", *found], rows)


def seeds(bundle: Bundle) -> str:
    """Ten seeds: the kept round on validation cases, then benchmark score over MP5's / worst excess"""
    schemes = [bundle.schemes[name] for name in runs.SEEDS]
    found = [_measured(schemes, integrator) for integrator in _INTEGRATORS]
    rows = [
        [
            scheme.name,
            *_validated(bundle.records[scheme.name]["kept"]),
            listed(scheme.faults) if scheme.faults else "none",
            *(_over_mp5(each, scheme.name) for each in found),
        ]
        for scheme in schemes
    ]
    return table(["run", *_VALIDATED, "missed limits and failed trials", "one step", "RK3"], rows)


def constants(bundle: Bundle) -> str:
    """Tuning the rivals on the validation cases: the picks"""
    rows = bundle.records[runs.RIVALS]
    best = [scheme.name for scheme in tuned(rows)]
    return table(["scheme", *_VALIDATED], [[name, *_validated(rows[name])] for name in best])


def parts(bundle: Bundle) -> str:
    """Ablations on the validation cases: seeds 0, 1 and 2"""

    def row(label: str, prefix: str, which: str = "kept") -> list[str]:
        return [label, *_validated(*(bundle.records[f"{prefix}seed{k}"][which] for k in runs.ABLATED_SEEDS))]

    rows = [row("the recipe", ""), row("its last round", "", "last")]
    return table(["run", *_VALIDATED], rows + [row(name, f"{name}-") for name in runs.ABLATIONS])


def tubes(bundle: Bundle) -> str:
    """Forty unseen shock tubes: geometric mean of the error over MP5's (worst) / worst excess"""
    columns = {}
    for integrator in _INTEGRATORS:
        for cells in (200, 800):
            found = _measured(_field(bundle), integrator, cases=unseen_tubes(), cells=cells)
            columns[f"{integrator}, {cells} cells"] = [_on_tubes(own, found["mp5"]) for own in found.values()]
    return table(["scheme", *columns], [list(row) for row in zip(found, *columns.values())])


def _on_tubes(own: Mapping[str, Any], mp5: Mapping[str, Any]) -> str:
    if own["score"] is None:
        return "fails"
    worst = max(own["cases"][name]["error"] / row["error"] for name, row in mp5["cases"].items())
    return f"{own['score'] / mp5['score']:.3f} ({worst:.2f}) / {percent(own['variation_excess'])}"


def wave_ratios(scheme: Scheme, integrator: str, wavelengths: Iterable[int] = WAVELENGTHS) -> list[float]:
    """Its error over MP5's on one sine of so many cells, carried ten periods."""
    sines = [
        Case(f"{cells}", Advection(), lambda x: np.sin(2 * np.pi * x), 10.0, cells=cells, boundary="periodic")
        for cells in wavelengths
    ]
    own, mp5 = (found["cases"] for found in _measured([scheme], integrator, cases=sines).values())
    return [own[name]["error"] / mp5[name]["error"] for name in own]


def waves(bundle: Bundle) -> str:
    """A sine of 8 to 80 cells, carried ten periods: the worst error over MP5's; and the order on `sine`"""
    every = range(WAVELENGTHS[0], WAVELENGTHS[-1] + 1)
    rows = [
        [
            scheme.name,
            *(f"{max(wave_ratios(scheme, integrator, every)):.2f}" for integrator in _INTEGRATORS),
            number(smooth_order(scheme), ".2f"),
        ]
        for scheme in _field(bundle)
    ]
    return table(["scheme", "one step", "RK3", "order"], rows)


def verdicts(bundle: Bundle) -> str:
    """What `fvschemes check` finds"""
    found = [check(scheme) for scheme in (*map(load_scheme, NAMES), *tuned(bundle.records[runs.RIVALS]))]
    rows = [[each["scheme"], listed(each["failed"]) if each["failed"] else "nothing"] for each in found]
    return table(["scheme", "fails on"], rows)


TABLES = {each.__name__: each for each in (rivals, cases, seeds, tubes, waves, parts, constants, verdicts)}
