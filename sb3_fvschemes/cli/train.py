"""``fvschemes train``."""

import argparse
import re

from ..envs.families import FAMILIES
from ..envs.presets import PRESETS
from ..training.config import TrainConfig, resolve
from .arguments import add_options, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--preset",
        metavar="|".join(PRESETS),
        help="settings to start from (default: default; best: twin, and slant for 2-D)",
    )
    parser.add_argument("--out", metavar="DIR", help="run folder (default: a new one under runs/)")
    parser.add_argument("--resume", action="store_true", help="continue the run in --out")
    parser.add_argument(
        "--seeds", type=int, nargs="+", action="extend", metavar="N", help="one run a seed, as OUT/seed-N"
    )
    words = " ".join(parser.get_default("words") or [])
    named = re.findall(r"--preset[= ](\S+)", words)
    preset = named[-1] if named and named[-1] in PRESETS else "default"
    title = f"training options; these are the {preset} preset's, with its defaults"
    has_agent = preset in ("default", "twin") and re.search(r"--(agent|cases)\b", words)
    family = "agent" if has_agent else [None, *re.findall(r"--family[= ](\S+)", words)][-1]
    defaults = resolve(preset, **({"family": family} if family in FAMILIES else {}))
    add_options(
        parser, TrainConfig, title, defaults, ("agent", "cases") if preset in ("default", "twin") else ()
    )


def run(arguments: argparse.Namespace) -> None:
    options = given_options(arguments, TrainConfig)
    if arguments.seeds:
        from ..studies.seeds import train_seeds

        train_seeds(arguments.preset, arguments.seeds, arguments.out, arguments.resume, options)
    else:
        from ..training.run import train

        train(arguments.preset, out=arguments.out, resume=arguments.resume, **options)
    if arguments.preset is None and not arguments.resume and not options.keys() & {"agent", "cases"}:
        print("This is the default preset, but --preset twin trains a more accurate scheme")
