"""``fvschemes export``."""

import argparse

from ..schemes.export import TARGETS, export
from ..support.files import check_writable_file, write_text
from .arguments import add_shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser, "scheme")
    parser.add_argument("--to", required=True, metavar="|".join(TARGETS), help="the language or solver")
    parser.add_argument("--out", metavar="PATH", help="the file to write (default: print the code)")


def run(arguments: argparse.Namespace) -> None:
    code = export(arguments.scheme, arguments.to)
    if arguments.out is None:
        print(code, end="")
    else:
        check_writable_file(arguments.out)
        write_text(arguments.out, code)
        print(f"wrote {arguments.out}")
