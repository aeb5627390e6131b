"""Earlier names of two kinds."""

from .classic.limiters import VanAlbada, VanLeer

VAN_ALBADA, VAN_LEER = VanAlbada, VanLeer
