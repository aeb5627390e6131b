"""Former names, until the modules that use them have moved."""

from .reconstruction import Reconstruction as Player
from .reconstruction import mp5_reconstruction as plain_player
from .reconstruction import program_of, python_policies, running

kind_on = Player.on
__all__ = ["Player", "kind_on", "plain_player", "program_of", "python_policies", "running"]
