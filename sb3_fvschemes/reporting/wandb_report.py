"""The same comparison as a W&B report."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import FVSchemesError, InputError
from ..files import read_json, write_json
from .comparison import CURVES, Group, benchmark_table
from .tables import table
from .tracking import STEP_METRIC, has_key, import_wandb

# Saving a rebuilt report would make a second one, so the first one's id is kept beside the page.
_RECEIPT = "wandb-report.json"


def _plain(text: str) -> str:
    """A user's name as text in Markdown. The table escapes its own bars."""
    return re.sub(r"([\\`*_\[\]<>!#$&~])", r"\\\1", text)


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
        ids = [run.setup.wandb_id for run in runs]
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
    sync = "upload offline runs with 'wandb sync RUN_DIR/wandb/offline-run-*'"
    if not has_key():
        raise InputError(
            f"the page is written, but --publish needs a W&B key: run 'wandb login' or "
            f"set WANDB_API_KEY, {sync}, and try again"
        )
    if os.environ.get("WANDB_MODE", "online") != "online":
        raise InputError(
            "the page is written, but --publish needs the network: unset WANDB_MODE and try again"
        )
    projects = {str(run.setup.options.get("wandb_project")) for group in groups for run in group.runs}
    if len(projects) > 1:
        raise InputError(
            f"the page is written, but the runs lie in several W&B projects, {sorted(projects)}; "
            "publish each apart"
        )
    try:
        entity = os.environ.get("WANDB_ENTITY") or import_wandb().Api().default_entity
        report = build_report(groups, entity, projects.pop())
        place = [entity, report.project]
        with suppress(InputError, KeyError):
            receipt = read_json(folder / _RECEIPT)
            report.id = receipt["id"] if receipt["place"] == place else ""
        address = report.save().url
    except Exception as error:  # The client raises plain Exception too.
        cause = str(error).partition("\n")[0]
        raise FVSchemesError(
            f"the page is written, but W&B refused the report: {cause}; check the key, and {sync}"
        ) from None
    write_json(folder / _RECEIPT, {"id": report.id, "place": place, "url": address})
    return address
