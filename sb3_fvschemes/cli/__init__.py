"""The ``fvschemes`` command. Only the module of the command that was asked for is imported."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..errors import FVSchemesError, InputError, hide_passwords, unknown
from ..support.inputs import protecting_inputs

COMMANDS = {
    "solve": "solve one case with one scheme",
    "evaluate": "compare schemes with the classic ones",
    "train": "train a scheme, and measure it on the benchmarks",
    "export": "write a scheme as code for another solver",
    "inspect": "show a scheme's order, CFL range and origin",
    "converge": "measure errors, orders and seconds over a list of grids",
    "check": "run long trials that show whether a scheme will blow up",
    "tune": "search training options with Optuna",
    "report": "compare runs, studies and schemes on one HTML page",
}
_INTRODUCTION = """Learn shock-capturing finite-volume schemes, and use them. To begin:

  fvschemes solve sod --plot sod.png
  fvschemes evaluate rls-flow mp5
  fvschemes train --preset twin
  fvschemes export rls-flow --to c"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def main(argv: Sequence[str] | None = None) -> int:
    return guarded(lambda: _dispatch(list(sys.argv[1:] if argv is None else argv)))


def guarded(work: Callable[[], None]) -> int:
    """Do ``work``, report a failure in one line, and give the exit code: 2 for bad input, else 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every locale has Greek letters.
    with warnings.catch_warnings(), protecting_inputs():
        warnings.showwarning = _show_warning
        try:
            work()
            sys.stdout.flush()
        except FVSchemesError as error:
            return _fail(error, 2 if isinstance(error, InputError) else 1)
        except MemoryError:
            return _fail("out of memory; use fewer cells, or a smaller buffer, batch or network", 1)
        except BrokenPipeError:  # The reader of our output has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            return _fail(f"{error}; check the path, its permissions and the free space", 1)
        except UnicodeEncodeError as error:
            return _fail(
                f"{error.object!r} cannot be a path in this locale; set PYTHONUTF8=1, or rename it", 2
            )
        except KeyboardInterrupt as stop:
            print(f"\n{str(stop) or 'stopped'}", file=sys.stderr)
            return getattr(stop, "exit_code", 130)
    return 0


def _dispatch(argv: list[str]) -> None:
    if not argv or argv[0].startswith("-"):
        parser = _Parser(
            "fvschemes",
            description=_INTRODUCTION,
            epilog="'fvschemes COMMAND --help' lists a command's options.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"sb3-fvschemes {__version__}")
        commands = parser.add_subparsers(title="commands", metavar="COMMAND")
        for name, summary in COMMANDS.items():
            commands.add_parser(name, help=summary)
        parser.parse_args(argv or ["--help"])
    name, *rest = argv
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    command = import_module(f".{name}", __name__)
    parser = _Parser(f"fvschemes {name}", description=COMMANDS[name], allow_abbrev=False)
    parser.set_defaults(words=rest)  # A command's help may depend on them.
    command.add_arguments(parser)
    parser.usage = parser.usage or _short_usage(parser)
    flags = [flag for action in parser._actions for flag in action.option_strings if flag.startswith("--")]
    for word in rest:
        if word.startswith("--") and word != "--" and word.partition("=")[0] not in flags:
            raise unknown("option", word.partition("=")[0], flags)
    arguments = parser.parse_intermixed_args(rest)
    _warn_of_repeats(parser, arguments, rest)
    command.run(arguments)


def _short_usage(parser: argparse.ArgumentParser) -> str:
    """It names only what must be given, since the options follow it."""
    formatter = argparse.HelpFormatter(parser.prog)
    needed = [action for action in parser._actions if action.required or not action.option_strings]
    formatter.add_usage(None, needed, [], prefix="")
    return f"{formatter.format_help().strip()} [options]"


def _warn_of_repeats(
    parser: argparse.ArgumentParser, arguments: argparse.Namespace, words: list[str]
) -> None:
    """A later flag overrides an earlier one, as scripts expect, but never without a word."""
    given = [word.partition("=")[0] for word in words]
    for action in parser._actions:
        gathered = isinstance(getattr(arguments, action.dest, None), list)
        if not gathered and sum(map(given.count, action.option_strings)) > 1:
            message = f"{action.option_strings[0]} is given more than once; the last one counts"
            warnings.warn(message, stacklevel=1)


def _fail(message: object, exit_code: int) -> int:
    print("error:", *hide_passwords(str(message)).split(), file=sys.stderr)
    return exit_code


def _show_warning(message: Any, *_where: Any, **_file: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
