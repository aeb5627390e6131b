"""The hand-made schemes, each declared beside its formula. A test checks each recorded ``safe_cfl``."""

from . import high_order, limiters, thinc

CLASSIC = {scheme.name: scheme for scheme in (*limiters.SCHEMES, *high_order.SCHEMES, *thinc.SCHEMES)}
