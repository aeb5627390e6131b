"""Logging to Weights & Biases. A failure there costs a warning, never the run."""

import netrc
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ..cases.evaluation import Evaluation
from .tables import benchmark_rows

STEP_METRIC = "solver_step"
_PATIENCE_SECONDS = 30.0


def has_key() -> bool:
    """Whether the user has logged in to W&B. This asks no server."""
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    host = urlsplit(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")).netloc
    for path in filter(None, [os.environ.get("NETRC"), "~/.netrc", "~/_netrc"]):
        with suppress(OSError, ValueError, netrc.NetrcParseError):
            if host in netrc.netrc(os.path.expanduser(path)).hosts:
                return True
    return False


def import_wandb() -> Any:
    """The client, with its error reporter off: that calls out even when offline."""
    os.environ["WANDB_ERROR_REPORTING"] = "false"
    import wandb

    return wandb


class Tracker:
    """One W&B run, kept under ``folder``. The same ``run_id`` continues the same run.

    :param mode: "auto" (online with a key, else offline), "offline" or "off"
    :param labels: ``project``, ``name``, ``group`` and the like, for ``wandb.init``
    """

    def __init__(
        self, folder: Path, run_id: str, config: Mapping[str, Any], mode: str, **labels: Any
    ) -> None:
        self._run: Any = None
        self.advice = ""
        asked = os.environ.get("WANDB_MODE", "online")
        if mode == "off" or asked == "disabled":
            return
        online = mode == "auto" and asked == "online" and has_key()
        for attempt in ["online", "offline"] if online else ["offline"]:
            with self._guard("it goes on offline" if attempt == "online" else "it goes on without W&B"):
                self._start(folder, run_id, config, attempt, labels)
                return

    def _start(
        self, folder: Path, run_id: str, config: Mapping[str, Any], mode: str, labels: dict[str, Any]
    ) -> None:
        wandb = import_wandb()
        # The system monitor asks a cloud metadata address, and the metadata and the console hold the
        # command line, which may hold a database password.
        settings = wandb.Settings(
            x_disable_stats=True,
            x_disable_machine_info=True,
            x_disable_meta=True,
            x_save_requirements=False,
            disable_git=True,
            disable_code=True,
            console="off",
            silent=True,
            init_timeout=_PATIENCE_SECONDS,
            finish_timeout=4 * _PATIENCE_SECONDS,
        )
        self._run = wandb.init(
            dir=folder.resolve(),
            id=run_id,
            config=dict(config),
            mode=mode,
            resume="allow" if mode == "online" else None,
            reinit="create_new",
            settings=settings,
            **labels,
        )
        # W&B drops a row whose own step goes back, as it does after a resume.
        self._run.define_metric("*", step_metric=STEP_METRIC)
        self.advice = (
            f"W&B run: {self._run.url}"
            if mode == "online"
            else f"W&B ran offline. To upload: wandb login && wandb sync {folder / 'wandb'}/offline-run-*"
        )

    @contextmanager
    def _guard(self, outcome: str = "it goes on without W&B") -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The client raises many kinds, and none may end a training run.
            cause = str(error).partition("\n")[0]
            warnings.warn(f"W&B failed ({cause}); the run is safe, and {outcome}", stacklevel=3)
            self._run, self.advice = None, ""

    def log(self, row: Mapping[str, Any]) -> None:
        if self._run is not None:
            with self._guard():
                self._run.log(dict(row))

    def log_outcome(self, evaluation: Evaluation, name: str, scheme_file: Path, figures: list[Path]) -> None:
        """The benchmark table, the figures, and the scheme as an artifact."""
        if self._run is None:
            return
        with self._guard():
            wandb, rows, own = import_wandb(), benchmark_rows(evaluation), evaluation["schemes"][name]
            table = wandb.Table(columns=list(rows[0]), data=[list(row.values()) for row in rows])
            final = {
                f"benchmark/{key}": own[key] for key in ("score", "variation_excess") if own[key] is not None
            }
            final |= {f"figures/{path.stem}": wandb.Image(str(path)) for path in figures}
            self._run.log({**final, "benchmark/table": table})
            artifact = wandb.Artifact(f"scheme-{self._run.id}", type="scheme")
            artifact.add_file(str(scheme_file), policy="immutable", skip_cache=True)
            self._run.log_artifact(artifact)

    def finish(self, failed: bool = False) -> None:
        if self._run is not None:
            with self._guard():
                self._run.finish(exit_code=int(failed))
            self._run = None
