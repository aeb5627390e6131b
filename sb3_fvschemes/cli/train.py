"""``fvschemes train``."""

import argparse

from ..training.config import PRESETS, TrainConfig
from .arguments import add_options, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preset", metavar="|".join(PRESETS), help="settings to start from (default: default)"
    )
    parser.add_argument("--out", metavar="DIR", help="run folder (default: a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="continue the run in --out")
    add_options(parser, TrainConfig, "training options; the defaults shown are the default preset's")


def run(arguments: argparse.Namespace) -> None:
    from ..training.run import train

    train(
        arguments.preset, out=arguments.out, resume=arguments.resume, **given_options(arguments, TrainConfig)
    )
