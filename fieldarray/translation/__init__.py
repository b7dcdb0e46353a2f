"""Translation fields: Gaussian fields mapped to other marginal laws."""

from fieldarray.translation._empirical import EmpiricalMarginal
from fieldarray.translation._field import TranslationField

__all__ = ["EmpiricalMarginal", "TranslationField"]
