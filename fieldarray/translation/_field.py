"""The translation field."""

from collections.abc import Sequence
from typing import Any

from fieldarray.core import _checks as check
from fieldarray.core._domain import Domain
from fieldarray.core._field import Field
from fieldarray.core._sampler import Sampler
from fieldarray.covariance._base import Covariance
from fieldarray.gaussian._field import GaussianField
from fieldarray.gaussian._select import TOLERANCE
from fieldarray.translation._marginal import Marginal, as_marginal, marginal_map
from fieldarray.translation._sampler import Standardised, Translated


class TranslationField(Field):
    """The field ``F⁻¹(Φ(G))``: a Gaussian image G, standardised, mapped to the marginal law F."""

    def __init__(
        self,
        image: Covariance | Field,
        marginal: Marginal | Sequence[Marginal],
        *,
        match: str = "image",
        method: str = "auto",
        tolerance: float = TOLERANCE,
    ) -> None:
        self._gaussian: Any = image
        if isinstance(image, Covariance):
            self._gaussian = GaussianField(image, method=method, tolerance=tolerance)
        self.image, self.method, self.tolerance = image, method, tolerance
        self.marginal = (
            tuple(map(as_marginal, marginal))
            if isinstance(marginal, list | tuple)
            else as_marginal(marginal)
        )
        self.match = check.one_of(match, "match", ("image",))

    def _sampler(self, domain: Domain) -> Sampler:
        marginals = self.marginal if isinstance(self.marginal, tuple) else (self.marginal,)
        scores = Standardised(self._gaussian._sampler(domain), *self._gaussian._moments(domain))
        return Translated(scores, [marginal_map(marginal, domain) for marginal in marginals])
