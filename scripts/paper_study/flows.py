"""The paper's flows. Each experiment draws its figures, and gives a table of errors with their excess."""

from dataclasses import replace

import numpy as np

from sb3_fvschemes import BlowUpError, Result, evaluate, load_case
from sb3_fvschemes.evaluation.references import FINE_CELLS, reference
from sb3_fvschemes.reporting.solution_figures import draw_curves, plot_comparison
from sb3_fvschemes.solving.marching import StallError
from sb3_fvschemes.support.canvas import colour, panels, save
from sb3_fvschemes.support.text import percent, table

from .picks import ACCURATE, DISSIPATIVE
from .setting import CONTESTANTS, PAIRS, THREADS, Setting, verdict

_REFINEMENT = (100, 200, 400, 800)


def _history(result: Result) -> np.ndarray:
    assert result.history is not None
    return result.history.T


def profiles(setting: Setting) -> str:
    """Profiles and histories of total variation"""
    cases = [load_case(name) for name in ("burgers", "sod", "shu-osher")]
    zoomed = {name: setting.scheme(name) for name in (ACCURATE, DISSIPATIVE, "van-albada")}
    found = evaluate(*zoomed.values(), cases=cases)
    plot_comparison(found, list(zoomed), None, setting.out / "paper-pair.png")
    rows = []
    for case in cases:
        results = {name: setting.solve(case, name, history=True) for name in CONTESTANTS}
        fine = setting.solve(case.updated(cells=FINE_CELLS, cfl=0.4), "van-albada", history=True)
        figure, axes = panels(2, 2, 6, 3.8)
        for (reward, pair), profile, history in zip(PAIRS.items(), axes[::2], axes[1::2]):
            shown = {name: results[name] for name in (*pair, "van-albada")}
            draw_curves(
                profile,
                case.grid.centres[0],
                {n: r.measured for n, r in shown.items()},
                reference(case, THREADS)[0],
            )
            profile.set(title=f"{case.name}, {reward}", ylabel=case.law.fields(1)[0])
            profile.legend(frameon=False)
            history.plot(*_history(fine), color="black", linewidth=0.8)
            for k, (name, result) in enumerate(shown.items()):
                history.plot(*_history(result), color=colour(name, k), linewidth=1)
            history.set(title=f"total variation (black: {FINE_CELLS:,} cells)", xlabel="t")
        save(figure, setting.out / f"{case.name}.png")
        variations = [_history(result)[1] for result in results.values()]
        rows.append([case.name, *(verdict(case, result) for result in results.values())])
        rows.append(["peak variation over initial", *(percent(tv.max() / tv[0] - 1) for tv in variations)])
        rows.append(["final variation over initial", *(percent(tv[-1] / tv[0] - 1) for tv in variations)])
    return table(["case", *CONTESTANTS], rows)


def refinement(setting: Setting) -> str:
    """Grid refinement"""
    rows = []
    for case in map(load_case, ("sod", "shu-osher")):
        figure, axes = panels(2, len(CONTESTANTS))
        for cells in _REFINEMENT:
            refined = case.updated(cells=cells)
            results = [setting.solve(refined, name, history=True) for name in CONTESTANTS]
            for result, profile, history in zip(results, axes, axes[len(CONTESTANTS) :]):
                profile.plot(result.x, result.measured, linewidth=1, label=f"{cells} cells")
                history.plot(*_history(result), linewidth=0.8)
            rows.append([f"{case.name}, {cells}", *(verdict(refined, result) for result in results)])
        for name, profile, history in zip(CONTESTANTS, axes, axes[len(CONTESTANTS) :]):
            draw_curves(profile, refined.grid.centres[0], {}, reference(refined, THREADS)[0])
            profile.set(title=name, ylabel="density")
            history.set(xlabel="t", ylabel="total variation")
        axes[0].legend(frameon=False)
        save(figure, setting.out / f"refinement-{case.name}.png")
    return table(["case, cells", *CONTESTANTS], rows)


def two_dimensions(setting: Setting) -> str:
    """2-D Riemann problems, against MP5 on a finer grid"""
    rows = []
    for case in map(load_case, ("riemann-2d-1", "riemann-2d-2")):
        case = case.updated(cells=20 if setting.plan.tiny else None)
        results = {name: setting.solve(case, name) for name in CONTESTANTS}
        rows.append([case.name, *(verdict(case, result) for result in results.values())])
        if case.name == "riemann-2d-1":
            rows.append(
                [
                    "diagonal asymmetry",
                    *(f"{np.abs(r.measured - r.measured.T).max():.0e}" for r in results.values()),
                ]
            )
        fields = dict(zip(case.law.fields(2), case.law.to_primitive(reference(case, THREADS), 2)))
        results["reference"] = replace(results["van-albada"], fields=fields)
        figure, axes = panels(2, 3, 5.2, 4.3)
        papers, ours = PAIRS.values()
        for ax, name in zip(axes, (*papers, "van-albada", *ours, "reference")):
            results[name].plot(ax=ax)
            ax.set_title(name)
        save(figure, setting.out / f"{case.name}.png")
    return table(["case", *CONTESTANTS], rows)


def leblanc(setting: Setting) -> str:
    """Leblanc: no positivity limiting, Zhang-Shu limiting, and schemes trained on it"""
    case = load_case("leblanc")
    trained = tuple(f"{recipe}-leblanc" for recipe in setting.plan.recipes)
    density, _, pressure = case.law.to_primitive(reference(case), 1)
    ways = {
        "no limiting": ("off", CONTESTANTS),
        "Zhang-Shu limiting": ("zhang-shu", CONTESTANTS),
        "trained on Leblanc, no limiting": ("off", trained),
        "trained on Leblanc, Zhang-Shu limiting": ("zhang-shu", trained),
    }
    figure, axes = panels(2, 2, 6, 4)
    rows = []
    for ax, (way, (positivity, names)) in zip(axes, ways.items()):
        curves = {}
        failed = []
        for name in names:
            try:
                result = setting.solve(case, name, positivity=positivity)
            except (BlowUpError, StallError) as error:
                where = (
                    f" at t = {error.time:.3g} in cell {error.cell[0]}"
                    if isinstance(error, BlowUpError)
                    else ""
                )
                rows.append([way, name, f"fails{where}", "-"])
                failed.append(name)
                continue
            curves[name] = result["pressure"] / result["density"] / (case.law.constants["gamma"] - 1)
            rows.append([way, name, verdict(case, result), str(result.limited)])
        draw_curves(ax, case.grid.centres[0], curves, pressure / density / (case.law.constants["gamma"] - 1))
        ax.set(title=way, ylabel="internal energy")
        ax.legend(frameon=False, title=f"failed: {', '.join(failed)}" if failed else None)
    save(figure, setting.out / "leblanc.png")
    return table(["way", "scheme", "density error", "times limited"], rows)
