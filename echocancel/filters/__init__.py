"""The published full-band adaptive filters, sample by sample and in float64.

f = create("vss-apl", taps=250, order=4, regularization=0.01)
error = f.process(desired, reference)
"""

from ..errors import DivergenceWarning
from .base import AdaptiveFilter
from .catalogue import create, names
from .combination import Combination

__all__ = ["AdaptiveFilter", "Combination", "DivergenceWarning", "create", "names"]
