"""What the W&B client makes of the user's set-up: mode, key, entity and project. No server is asked.

The client's public ``setup`` and ``login`` would start its service, write to its settings file, and deny
a key while the user has a run of their own open. So this module, alone, calls what lies beneath them.
"""

import os
from contextlib import suppress
from typing import Any, Literal

from ..errors import InputError

USUAL_PROJECT = "sb3-fvschemes"


def import_wandb() -> Any:
    """The client, without the two calls that it makes even offline: error reports, and a pod's image."""
    os.environ["WANDB_ERROR_REPORTING"] = "false"
    os.environ.setdefault("WANDB_DOCKER", "")
    import wandb

    return wandb


def _session() -> Any:
    import_wandb()
    from wandb.sdk import wandb_setup

    return wandb_setup.singleton()


def session_settings() -> Any:
    """The client's settings, from its files, the environment and ``wandb.setup``."""
    return _session().settings


def abandon(run_id: str) -> None:
    """Free the id of a run that failed to start, which the client would go on holding."""
    _session().ensure_service().inform_finish(run_id)


def wished_mode() -> Literal["online", "offline", "disabled"]:
    """The client reads its set-up once a process. A later wish to upload less counts here too."""
    session = session_settings()
    latest = session.clone()
    latest.silent = True
    latest.update_from_system_settings()
    latest.update_from_env_vars(os.environ)
    if session._noop or latest._noop:
        return "disabled"
    return "offline" if session._offline or latest._offline else "online"


def has_key() -> bool:
    host = session_settings().base_url
    from wandb.sdk.lib import wbauth

    found = wbauth.authenticate_session(host=host, source="fvschemes", prompt=False, update_session=False)
    return found is not None


def cause_of(error: Exception) -> str:
    """The line of a client's error that says what is wrong."""
    with suppress(AttributeError):  # Pydantic's first line only counts the errors.
        problem = error.errors()[0]  # type: ignore[attr-defined]
        return f"{' '.join(problem['loc'])}: {problem['msg']}"
    return str(error).partition("\n")[0]


def check_settings(mode: str, project: str | None) -> None:
    """Refuse, before a run starts, a set-up under which the client would keep no record of it."""
    if mode == "off":
        return
    wandb = import_wandb()
    try:
        wandb.Settings(project=project).update_from_env_vars(os.environ)
    except (wandb.Error, ValueError) as error:
        raise InputError(
            f"W&B refuses its settings: {cause_of(error)}; "
            "correct the project's name or the WANDB_ variable, or set the option wandb to off"
        ) from None
