"""Run or continue an Optuna study. This is ``fvschemes tune``; see ``--help``."""

import sys

from sb3_fvschemes.cli import main

if __name__ == "__main__":
    sys.exit(main(["tune", *sys.argv[1:]]))
