"""Logging to Weights & Biases. A failure there costs a warning, never the run."""

import os
import shlex
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..evaluation.scores import Evaluation
from ..support.files import check_version, read_json, write_json
from ..support.options import Options
from .wandb_client import (
    USUAL_PROJECT,
    abandon,
    cause_of,
    has_key,
    import_wandb,
    session_settings,
    wished_mode,
)

STEP_METRIC = "solver_step"
_PATIENCE_SECONDS = 30.0
_UPLOAD_SECONDS = 120.0
_PLACE = Path("wandb", "place.json")
_PLACE_VERSION = 1
_KEPT = "its local log is kept"


class Place(Options):
    """Where a folder's W&B run belongs, so that a resume and a report find it whatever is set by then."""

    version: int = _PLACE_VERSION
    id: str
    project: str
    entity: str | None = None

    @classmethod
    def of(cls, folder: Path) -> "Place | None":
        if not (folder / _PLACE).is_file():
            return None
        stored = read_json(folder / _PLACE)
        check_version(stored.get("version"), _PLACE_VERSION, folder / _PLACE)
        return cls.parse(stored, folder / _PLACE)


class Tracker:
    """One W&B run, kept under ``folder``. The same ``run_id`` continues the same run.

    :param mode: "auto" (as the user has set W&B up, but offline without a key), "offline" or "off"
    :param project: in place of the one that the user has set for W&B
    :param own_group: the group that the user gave as an argument, which goes over the one set for W&B
    :param labels: ``name``, ``group`` and ``job_type``, for those that the user has not set
    """

    def __init__(
        self,
        folder: Path,
        run_id: str,
        config: Mapping[str, Any],
        mode: str,
        project: str | None = None,
        own_group: str | None = None,
        **labels: str,
    ) -> None:
        self._folder = folder
        self._run: Any = None
        self._borrowed = False
        self.advice = ""
        if mode == "off":
            return
        with self._guard():
            wished = wished_mode()
            if wished == "disabled":
                return
            arguments = {"config": dict(config), **self._identity(run_id, project, labels)}
            arguments |= {"group": own_group} if own_group else {}
            if (swept := import_wandb().run) is not None and swept.sweep_id:
                self._join(swept, arguments["config"])
            elif mode == "auto" and wished == "online":
                self._try_online(arguments)
            if self._run is None:
                self._start(arguments | {"mode": "offline"})

    def _identity(self, run_id: str, project: str | None, labels: dict[str, str]) -> dict[str, Any]:
        settings = session_settings()
        place = Place.of(self._folder)
        if place is None or place.id != run_id:
            place = Place(id=run_id, project=settings.project or USUAL_PROJECT)
        labels = {key: getattr(settings, f"run_{key}") or label for key, label in labels.items()}
        if settings.sweep_id:  # The sweep has chosen the run, and its place.
            return {"id": settings.run_id, **labels}
        return {"id": place.id, "project": project or place.project, "entity": place.entity, **labels}

    def _try_online(self, arguments: dict[str, Any]) -> None:
        with self._guard("it goes on offline"):
            if has_key():
                try:
                    self._start(arguments)
                except Exception:
                    abandon(arguments["id"])
                    raise

    def _start(self, arguments: dict[str, Any]) -> None:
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
            finish_timeout=_UPLOAD_SECONDS,
        )
        # Offline, "allow" is kept for the upload, which then joins the parts of a resumed run.
        self._run = wandb.init(
            dir=self._folder.resolve(), resume="allow", reinit="create_new", settings=settings, **arguments
        )
        self._adopt()

    def _join(self, run: Any, config: dict[str, Any]) -> None:
        """Log to the run that the user has opened for a sweep. It stays theirs to finish."""
        self._run = run
        self._borrowed = True
        run.config.update({name: value for name, value in config.items() if name not in run.config})
        self._adopt()

    def _adopt(self) -> None:
        run = self._run
        # W&B's own step counts rows, and a resume repeats those since the checkpoint.
        run.define_metric("*", step_metric=STEP_METRIC)
        place = Place(id=run.id, project=run.project, entity=run.entity or None)
        write_json(self._folder / _PLACE, place.model_dump())
        self.advice = (
            f"W&B ran offline. To upload: wandb sync {shlex.quote(str(self._folder / 'wandb'))}"
            if run.offline
            else f"W&B run: {run.url}"
        )

    @contextmanager
    def _guard(self, outcome: str = "it goes on without W&B", keeps_run: bool = False) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The client raises many kinds, and none may end a training run.
            warnings.warn(f"W&B failed ({cause_of(error)}); the run is safe, and {outcome}", stacklevel=3)
            if self._run is not None and not self._run.offline:
                log = shlex.quote(str(Path(self._run.dir).parent.parent))
                self.advice = f"W&B may lack some of the run. To upload it: wandb sync --no-skip-online {log}"
            elif not keeps_run:
                self.advice = ""
            if not keeps_run:
                self._run = None

    def log(self, row: Mapping[str, Any]) -> None:
        if self._run is not None:
            with self._guard():
                self._run.log(dict(row))

    def log_outcome(self, evaluation: Evaluation, name: str, scheme_file: Path, figures: list[Path]) -> None:
        """The benchmarks, the figures and the scheme.

        An artifact needs the server's answer, and so does a table. All else goes to the local log first.
        """
        run = self._run
        if run is None:
            return
        wandb = import_wandb()
        rows = Evaluation(evaluation).records()
        own = evaluation["schemes"][name]
        final = {
            f"benchmark/{key}": own[key] for key in ("score", "variation_excess") if own[key] is not None
        }
        copy = Path(run.dir, scheme_file.name)
        with self._guard(_KEPT, keeps_run=True):
            run.log(final | {f"figures/{path.stem}": wandb.Image(str(path)) for path in figures})
            # An artifact's path is fixed, so only this copy reaches W&B from a folder that has moved.
            shutil.copy(scheme_file, copy)
            write_json(copy.with_name("benchmarks.json"), evaluation)
            for path in (copy, copy.with_name("benchmarks.json")):
                run.save(path, base_path=run.dir, policy="now", glob=False)
        with self._guard(_KEPT, keeps_run=True), _staging_in(Path(run.dir).parent):
            table = wandb.Table(columns=list(rows[0]), data=[list(row.values()) for row in rows])
            run.log({"benchmark/table": table})
            artifact = wandb.Artifact(f"scheme-{run.id}", type="scheme")
            artifact.add_file(str(copy), policy="immutable", skip_cache=True)
            run.log_artifact(artifact)

    def correct(self, config: Mapping[str, Any]) -> None:
        if self._run is not None and not self._borrowed:
            with self._guard():
                self._run.config.update(dict(config), allow_val_change=True)

    def log_planes(self, evaluation: Mapping[str, Any], name: str) -> None:
        """A scheme's figures on each group of the 2-D benchmarks, without ratios that rank nothing."""
        row: dict[str, float] = {}
        for title, figures in evaluation["schemes"][name]["groups"].items():
            keys = ["variation_excess", *["ratio_to_mp5", "worst_ratio"] * figures.get("ranked", True)]
            row |= {f"benchmark_2d/{title}/{key}": figures[key] for key in keys if figures[key] is not None}
        self.log(row)

    def finish(self, failed: bool = False) -> None:
        if self._run is not None and not self._borrowed:
            with self._guard(_KEPT):
                self._run.finish(exit_code=int(failed))
        self._run = None


@contextmanager
def _staging_in(folder: Path) -> Iterator[None]:
    """A table waits for its upload in the client's data folder, which only this variable can move."""
    before = os.environ.get("WANDB_DATA_DIR")
    os.environ["WANDB_DATA_DIR"] = str(folder)
    try:
        yield
    finally:
        del os.environ["WANDB_DATA_DIR"]
        if before is not None:
            os.environ["WANDB_DATA_DIR"] = before
