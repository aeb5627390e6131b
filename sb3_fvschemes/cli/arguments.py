"""Command-line flags, made from the settings models."""

import argparse
import json
import re
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..support.canvas import check_format
from ..support.files import check_writable_file
from ..support.options import Options, choices

SOLVER_TITLE = "solver options; by default, the scheme's own"
SCHEME_HELP = "a scheme's name (rls-flow, mp5, van-albada, ...), a scheme file or a run folder"
CASE_HELP = "a benchmark's name (sod, riemann-2d-1, ...) or a case file"


def add_options(
    parser: argparse.ArgumentParser,
    model: type[Options],
    title: str,
    defaults: Options | None = None,
    shown: Collection[str] | None = None,
) -> None:
    """One flag a field. Values stay text, so that the model alone judges them.

    :param defaults: those that the help shows, in place of the model's own
    :param shown: the options that the help lists, if not all
    """
    group = parser.add_argument_group(title)
    for name, field in model.model_fields.items():
        default = field.default if defaults is None else getattr(defaults, name)
        # A scheme's own settings come before the solver's defaults, which would only mislead.
        note = "" if default in (None, {}) or title.startswith(SOLVER_TITLE) else f" (default: {default})"
        details: dict[str, Any] = {"default": argparse.SUPPRESS, "help": f"{field.description}{note}"}
        if shown is not None and name not in shown:
            details["help"] = argparse.SUPPRESS
        flag = "--" + name.replace("_", "-")
        if field.annotation is bool:
            details["action"] = argparse.BooleanOptionalAction
        elif field.annotation == list[str] | None:
            details |= {"nargs": "+", "action": "extend", "metavar": "TEXT"}
        elif field.annotation == dict[str, Any]:
            flag = "--set"
            details |= {"dest": name, "action": "append", "metavar": "NAME=VALUE"}
        else:
            text = field.annotation in (str, str | None)
            details["metavar"] = "|".join(choices(field)) or ("TEXT" if text else "N")
        group.add_argument(flag, **details)


def given_options(arguments: argparse.Namespace, model: type[Options]) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in model.model_fields}


def cell_counts(text: str) -> int | tuple[int, ...]:
    try:
        counts = tuple(int(part) for part in re.split("[x×]", text.lower()))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a whole number, or two as in 400x100, not {text!r}") from None
    return counts if len(counts) > 1 else counts[0]


# The arguments that several commands take.
_SHARED: dict[str, dict[str, Any]] = {
    "case": {"metavar": "CASE", "help": CASE_HELP},
    "scheme": {"metavar": "SCHEME", "help": SCHEME_HELP},
    "schemes": {"nargs": "*", "metavar": "SCHEME", "help": f"{SCHEME_HELP}; by default, the recommended one"},
    "--cells": {"type": cell_counts, "metavar": "N", "help": "cells along each axis, or NXxNY"},
    "--cfl": {"type": float, "metavar": "X", "help": "CFL number, in place of the case's"},
    "--end-time": {"type": float, "metavar": "T", "help": "end time, in place of the case's"},
    "--reference-file": {"type": Path, "metavar": "FILE", "help": "a finer result or a table, as reference"},
    "--json": {"action": "store_true", "help": "print every figure as JSON"},
    "--plot": {"type": Path, "metavar": "FILE"},
    "--field": {
        "metavar": "NAME",
        "help": "what --plot draws: density, pressure, ...; in 2-D also schlieren, speed or vorticity",
    },
}


def add_shared(parser: argparse._ActionsContainer, *names: str, **details: Any) -> None:
    """:param details: how they differ from the usual"""
    for name in names:
        parser.add_argument(name, **_SHARED[name] | details)


def add_planes(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--2d", dest="planes", action="store_true", help=meaning)


def check_plot(path: Path | None) -> None:
    """Fail now, not after the long work."""
    if path is not None:
        check_format(path)
        check_writable_file(path)


def report(findings: Mapping[str, Any], text: str, as_json: bool) -> None:
    print(json.dumps(findings, indent=1, allow_nan=False) if as_json else text, flush=True)


def announce(path: Path, as_json: bool) -> None:
    """Say that a file was written, without spoiling JSON on standard output."""
    print(f"wrote {path}", file=sys.stderr if as_json else sys.stdout)
