"""Train a scheme and print its benchmark table. This is ``fvschemes train``; see ``--help``."""

import sys

from sb3_fvschemes.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
