"""``fvschemes inspect``."""

import argparse
from typing import Any

from ..support.text import number, printable
from .arguments import add_shared, check_plot, report

_AGENT_FACTS = ("name", "waves", "inputs", "actions", "signals")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser, "scheme", "--json")
    add_shared(parser, "--plot", help="draw what the scheme does, and its spectra")


def run(arguments: argparse.Namespace) -> None:
    from ..evaluation.checks import safe_cfl, smooth_order
    from ..reporting.scheme_figures import plot_scheme
    from ..schemes.analysis import tvd_bound
    from ..schemes.catalogue import load_scheme

    scheme = load_scheme(arguments.scheme)
    check_plot(arguments.plot)
    if arguments.plot:
        plot_scheme(scheme, arguments.plot)
    bound = tvd_bound(scheme)
    facts = {
        "name": scheme.name,
        "stencil": scheme.width,
        "order": smooth_order(scheme),
        "tvd_cfl": bound.cfl,
        "tvd_failures": bound.failures,
        "safe_cfl": safe_cfl(scheme) if scheme.safe_cfl is None else scheme.safe_cfl,
        "knots": None if scheme.knots is None else scheme.knots.tolist(),
        "agents": [{key: getattr(agent.design, key) for key in _AGENT_FACTS} for agent in scheme.agents],
        "one_step": scheme.has_one_step,
        "solver": scheme.solver,
        "faults": scheme.faults,
        "provenance": scheme.provenance,
    }
    report(facts, _describe(facts), arguments.json)


def _describe(facts: dict[str, Any]) -> str:
    proof = f"up to CFL {facts['tvd_cfl']:.4g}" if facts["tvd_cfl"] else "at no CFL number"
    checked = f"up to CFL {facts['safe_cfl']:g}" if facts["safe_cfl"] else "at no CFL number"
    grids = "800 to 1,600 cells, RK3" if facts["stencil"] == 3 else "80 to 160 cells, RK3 in short steps"
    lines = [
        f"{facts['name']}: {facts['stencil']} cells"
        + (f", {len(facts['knots'])} knots" if facts["knots"] else ""),
        *(
            f"agent {each['name']}, on {', '.join(each['waves'])}: sees {each['inputs']} numbers, "
            f"picks {each['actions']}; signals: {', '.join(each['signals']) or 'none'}"
            for each in facts["agents"]
        ),
        f"order on smooth data: {number(facts['order'], '.2f')} (sine, {grids})",
        f"provably TVD for advection: {proof}",
        *(f"  {failure}" for failure in facts["tvd_failures"]),
        f"checked not to overshoot with Runge-Kutta: {checked}",
        f"one-step form: {'yes, up to CFL 1' if facts['one_step'] else 'none'}",
        *(f"its own {name}: {value}" for name, value in facts["solver"].items()),
        *(f"FAULT: {fault}" for fault in facts["faults"]),
        "provenance:",
        *(f"  {key}: {value}" for key, value in facts["provenance"].items() if key != "options"),
    ]
    return "\n".join(map(printable, lines))
