"""Command-line flags, made from the settings models."""

import argparse
from typing import Any

from ..options import Options, choices

SCHEME_HELP = "a scheme's name (rls-a, van-albada, ...), a scheme file or a run folder"
CASE_HELP = "a benchmark's name (sod, riemann-2d-1, ...) or a case file"


def add_options(parser: argparse.ArgumentParser, model: type[Options], title: str) -> None:
    """One flag a field. Values stay text, so that the model alone judges them."""
    group = parser.add_argument_group(title)
    for name, field in model.model_fields.items():
        note = "" if field.default is None else f" (default: {field.default})"
        details: dict[str, Any] = {"default": argparse.SUPPRESS, "help": f"{field.description}{note}"}
        if field.annotation is bool:
            details["action"] = argparse.BooleanOptionalAction
        else:
            text = field.annotation in (str, str | None)
            details["metavar"] = "|".join(choices(field)) or ("TEXT" if text else "N")
        group.add_argument("--" + name.replace("_", "-"), **details)


def given_options(arguments: argparse.Namespace, model: type[Options]) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in model.model_fields}


def add_grid_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cells", type=int, metavar="N", help="cells along each axis, in place of the case's"
    )
    parser.add_argument("--cfl", type=float, metavar="X", help="CFL number, in place of the case's")
