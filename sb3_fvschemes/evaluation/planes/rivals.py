"""The hand-made rivals in 2-D.

``scripts/study_slant.py`` finds the tuned settings on the validation cases.
"""

from .volume_of_fluid import Method, plic, thinc_sw

SCHEMES = ("hy-thinc", "hy-thinc:2.4", "mp5-thinc", "mp5-thinc:4", "slant-rule", "slant-rule:0.36")
VOLUME_OF_FLUID: dict[str, Method] = {"plic": plic, "thinc-sw": thinc_sw(2.3), "thinc-sw:2.7": thinc_sw(2.7)}
ABOUT = (
    "A β after a colon was tuned on the 2-D validation cases. slant-rule is the formula of rls-slant with a "
    "hand-made rule at contacts, set there too; the cap of 0.36 was picked on these benchmarks. plic and "
    "thinc-sw are volume-of-fluid methods: they sweep in a solver of their own, and need data of 0 and 1."
)
