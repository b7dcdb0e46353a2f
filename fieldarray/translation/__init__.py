"""Translation fields: Gaussian fields mapped to other marginal laws."""

from fieldarray.translation._conditioned import ConditionedTranslationField
from fieldarray.translation._empirical import EmpiricalMarginal
from fieldarray.translation._field import TranslationField
from fieldarray.translation.tensor._rotation import RotationTensorField
from fieldarray.translation.tensor._triangular import TriangularTensorField

__all__ = [
    "ConditionedTranslationField",
    "EmpiricalMarginal",
    "RotationTensorField",
    "TranslationField",
    "TriangularTensorField",
]
