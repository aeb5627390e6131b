"""The same comparison as a W&B report."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import FVSchemesError, InputError
from ..support.files import read_json, write_json
from ..support.text import table
from .comparison import MIX_NOTE, Comparison, solvers_differ
from .run_record import Run
from .tracking import STEP_METRIC, Place
from .wandb_client import USUAL_PROJECT, cause_of, has_key, import_wandb, session_settings, wished_mode

# Saving a rebuilt report would make a second one, so the first one's id is kept beside the page.
_RECEIPT = "wandb-report.json"


def _plain(text: str) -> str:
    """A user's name as text in Markdown. The table escapes its own bars."""
    return re.sub(r"([\\`*_\[\]<>!#$&~])", r"\\\1", text)


def _place(run: Run) -> Place:
    project = run.setup.options.get("wandb_project") or USUAL_PROJECT
    return Place.of(run.folder) or Place(id=run.setup.wandb_id, project=str(project))


def _section(wr: Any, comparison: Comparison, mixed: bool, entity: str, project: str) -> list[Any]:
    blocks = [wr.H1(comparison.title), *map(wr.P, comparison.faults)]
    for title, note, columns, rows in comparison.tables(mixed):
        lines = [[label, *("; ".join(filter(None, cell)) for cell in cells)] for label, cells in rows]
        header, *body = ([*map(_plain, line)] for line in [columns, *lines])
        blocks += [wr.H2(title), wr.P(note), wr.MarkdownBlock(table(header, body))]
    if not (runs := comparison.runs):
        return blocks

    curves = [
        wr.LinePlot(
            title=title, x=STEP_METRIC, y=[metric], groupby_aggfunc="median", groupby_rangefunc="minmax"
        )
        for metric, title in comparison.curves.items()
    ]
    pictures = sorted({path.stem for run in runs for path in run.folder.glob("*.png")})
    outcomes = [wr.MediaBrowser(title=name.capitalize(), media_keys=[f"figures/{name}"]) for name in pictures]
    # A study's trial never sees the benchmarks, so it logs its validation figures.
    for kind in dict.fromkeys("trial" if run.role else "benchmark" for run in runs):
        title = f"Error against oscillation{', in validation' * (kind == 'trial')}"
        outcomes.append(wr.ScatterPlot(title=title, x=f"{kind}/variation_excess", y=f"{kind}/score"))
    filters = f"ID in {[_place(run).id for run in runs]!r}"
    runset = partial(wr.Runset, entity=entity, project=project, name="Compared runs", filters=filters)
    grouping = [f"config.{name}" for name in comparison.varied if name in runs[0].setup.options]
    return [
        *blocks,
        wr.H2("Learning curves"),
        wr.PanelGrid(runsets=[runset(groupby=grouping or ["config.algo"])], panels=curves),
        wr.H2("Schemes"),
        wr.PanelGrid(runsets=[runset()], panels=outcomes),
    ]


def build_report(comparisons: Sequence[Comparison], entity: str, project: str) -> Any:
    import_wandb()
    import wandb_workspaces.reports.v2 as wr

    mixed = solvers_differ(comparisons)
    blocks: list[Any] = [wr.P(MIX_NOTE)] if mixed else []
    for comparison in comparisons:
        blocks += _section(wr, comparison, mixed, entity, project)
    return wr.Report(
        project=project, entity=entity, title="Learned schemes compared", blocks=blocks, width="fluid"
    )


def publish(comparisons: Sequence[Comparison], folder: Path) -> str:
    """Save the report to W&B, or update the one that was published from ``folder``. Gives its address."""
    sync = "upload offline runs with 'wandb sync RUN_DIR/wandb'"
    try:
        if (mode := wished_mode()) != "online":
            raise InputError(
                f"W&B is set to be {mode}; run 'wandb online' or unset WANDB_MODE, and try again"
            )
        if not has_key():
            raise InputError(f"--publish needs a W&B key; run 'wandb login', {sync}, and try again")
        entity, project = _common_project([_place(run) for each in comparisons for run in each.runs])
        report = build_report(comparisons, entity, project)
        with suppress(InputError, KeyError):
            receipt = read_json(folder / _RECEIPT)
            report.id = receipt["id"] if receipt["place"] == [entity, project] else ""
        address = report.save().url
    except InputError as error:
        raise InputError(f"the page is written, but {error}") from None
    except Exception as error:  # The client raises plain Exception too.
        raise FVSchemesError(
            f"the page is written, but W&B failed: {cause_of(error)}; check the key and server, and {sync}"
        ) from None
    write_json(folder / _RECEIPT, {"id": report.id, "place": [entity, project], "url": address})
    return address


def _common_project(places: list[Place]) -> tuple[str, str]:
    """An offline run may name no entity; it then takes the one that W&B chooses at its upload."""
    usual = session_settings().entity or import_wandb().Api().default_entity
    projects = {(place.entity or usual, place.project) for place in places}
    if len(projects) > 1:
        names = ", ".join(sorted(map("/".join, projects)))
        raise InputError(f"the runs lie in several W&B projects ({names}); publish each apart")
    return projects.pop() if projects else (usual, session_settings().project or USUAL_PROJECT)
