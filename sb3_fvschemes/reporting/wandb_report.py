"""The same comparison as a W&B report."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import FVSchemesError, InputError
from ..files import read_json, write_json
from ..text import table
from .comparison import CURVES, Group, benchmark_table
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


def build_report(groups: Sequence[Group], entity: str, project: str) -> Any:
    import_wandb()
    import wandb_workspaces.reports.v2 as wr

    runs = [run for group in groups for run in group.runs]
    logged = {name for run in runs for row in run.metrics["history"] for name in row}
    curves = [
        wr.LinePlot(
            title=title, x=STEP_METRIC, y=[metric], groupby_aggfunc="median", groupby_rangefunc="minmax"
        )
        for metric, title in CURVES.items()
        if metric in logged
    ]
    outcomes: list[Any] = [
        wr.MediaBrowser(title="Profiles", media_keys=["figures/profiles"]),
        wr.MediaBrowser(title="Limiters", media_keys=["figures/limiter"]),
        wr.RunComparer(diff_only=True),
    ]
    if any(run.metrics["score"] is not None for run in runs):
        outcomes.append(
            wr.ScatterPlot(
                title="Error against oscillation", x="benchmark/variation_excess", y="benchmark/score"
            )
        )

    def runset(grouping: list[str]) -> Any:
        ids = [_place(run).id for run in runs]
        return wr.Runset(
            entity=entity, project=project, name="Compared runs", filters=f"ID in {ids!r}", groupby=grouping
        )

    columns, rows = benchmark_table(groups)
    cells = [[_plain(label), *(f"{ratio}; {excess}" for ratio, excess in pairs)] for label, pairs in rows]
    options = runs[0].setup.options
    grouping = [f"config.{name}" for name in groups[0].settings if name in options] or ["config.algo"]
    blocks: list[Any] = [
        wr.H1("Benchmarks"),
        wr.P("Each cell gives the error over van Albada's, then the variation excess. Lower is better."),
        wr.MarkdownBlock(table(["scheme", *columns], cells)),
        wr.H1("Learning curves"),
        wr.PanelGrid(runsets=[runset(grouping)], panels=list(curves)),
        wr.H1("Schemes and settings"),
        wr.PanelGrid(runsets=[runset([])], panels=outcomes),
    ]
    return wr.Report(
        project=project, entity=entity, title="Learned schemes compared", blocks=blocks, width="fluid"
    )


def publish(groups: Sequence[Group], folder: Path) -> str:
    """Save the report to W&B, or update the one that was published from ``folder``. Gives its address."""
    sync = "upload offline runs with 'wandb sync RUN_DIR/wandb'"
    try:
        if (mode := wished_mode()) != "online":
            raise InputError(
                f"W&B is set to be {mode}; run 'wandb online' or unset WANDB_MODE, and try again"
            )
        if not has_key():
            raise InputError(f"--publish needs a W&B key; run 'wandb login', {sync}, and try again")
        entity, project = _common_project([_place(run) for group in groups for run in group.runs])
        report = build_report(groups, entity, project)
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
    return projects.pop()
