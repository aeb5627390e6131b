"""``fvschemes train``."""

import argparse
import re

from ..envs.presets import PRESETS
from ..training.config import TrainConfig, resolve
from .arguments import add_options, given_options

_MENU = """train a scheme, and measure it on the benchmarks

presets:
  flow      a scheme for 2-D gas flows; with --cases, one for your own flows
  twin      the most accurate scheme for 1-D flows
  default   the paper's three-cell limiter, in a recipe that works (used if you name none)

  The presets slant, five-cell, paper and smoke are for study and for trials."""
_MAIN_OPTIONS = ("seed", "algo", "cases", "agent", "reward_file", "wandb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [--preset NAME] [--out DIR] [options]"
    parser.description = _MENU
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--preset", metavar="NAME", help="the recipe to start from")
    parser.add_argument("--out", metavar="DIR", help="run folder (default: a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="continue the run in --out")
    parser.add_argument(
        "--seeds", type=int, nargs="+", action="extend", metavar="N", help="one run a seed, as OUT/seed-N"
    )
    words = " ".join(parser.get_default("words") or [])
    preset = [None, *re.findall(r"--preset[= ](\S+)", words)][-1]
    if preset not in PRESETS:
        parser.epilog = "'fvschemes train --preset NAME --help' lists every option of a preset."
        add_options(parser, TrainConfig, "main training options", shown=_MAIN_OPTIONS)
        return
    has_own = preset in ("default", "twin") and re.search(r"--(agent|cases)\b", words)
    defaults = resolve(preset, **({"family": "agent"} if has_own else {}))
    shown = {*defaults.model_dump(), "reward_file", "attributes", *("agent", "cases") * (preset == "twin")}
    add_options(parser, TrainConfig, f"options of the {preset} preset, with its defaults", defaults, shown)


def run(arguments: argparse.Namespace) -> None:
    options = given_options(arguments, TrainConfig)
    if arguments.seeds:
        from ..studies.seeds import train_seeds

        train_seeds(arguments.preset, arguments.seeds, arguments.out, arguments.resume, options)
    else:
        from ..training.run import train

        train(arguments.preset, out=arguments.out, resume=arguments.resume, **options)
    if arguments.preset is None and not arguments.resume and not options.keys() & {"agent", "cases"}:
        print("This is the paper's three-cell method. For a more accurate scheme, train with --preset flow")
