"""The rows of a gas's state: (ρ, ρu, ρv, E), or (ρ, u, v, p). In 1-D, v stays zero.

What the gas carries follows: 1/(γ - 1) if there are two gases, and then each tracer's mass in unit volume.
"""

from .layout import DERIVED

DENSITY, ALONG_X, ALONG_Y, ENERGY, HEAT = range(5)
PRESSURE = ENERGY
GAS_ROWS = 4
# Rows of what a face hands to its cells: the volumes that cross it each way in unit time, with their signs.
RIGHTWARD, LEFTWARD = range(2)
ENTROPY, SOUND_SPEED = (DERIVED, 0), (DERIVED, 1)
