"""The hand-made rivals in 2-D.

``scripts/tune_rivals.py`` finds the tuned settings on the validation cases.
"""

from functools import cache

from ...schemes.catalogue import load_scheme
from ...schemes.scheme import Scheme
from ...schemes.slant import SlantRule
from .volume_of_fluid import Method, plic, thinc_sw

SCHEMES = ("hy-thinc", "hy-thinc:2.4", "mp5-thinc", "mp5-thinc:2")
VOLUME_OF_FLUID: dict[str, Method] = {"plic": plic, "thinc-sw": thinc_sw(2.3), "thinc-sw:5": thinc_sw(5.0)}
ABOUT = (
    "A number after a colon is a β that was tuned on the 2-D validation cases. slant-rule is the formula of "
    "rls-slant with a hand-made rule at contacts, tuned there too. plic and thinc-sw are volume-of-fluid "
    "methods: they sweep in a solver of their own, and need data of 0 and 1."
)


@cache
def rival_schemes() -> list[Scheme]:
    return [*map(load_scheme, SCHEMES), Scheme.from_agent(SlantRule(), name="slant-rule")]
