"""The choice of a sampler, from the covariance and the domain alone."""

from fieldarray.core._domain import Domain
from fieldarray.core._sampler import Sampler
from fieldarray.covariance._base import Covariance
from fieldarray.gaussian._cholesky import Cholesky

METHODS = ("auto", "cholesky")
TOLERANCE = 1e-4


def centred_sampler(
    covariance: Covariance,
    domain: Domain,
    *,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    local: bool = False,
) -> Sampler:
    """Return a sampler of the Gaussian field with mean zero and this covariance.

    ``local`` is for callers that draw many fields over each small window: it avoids the methods
    that make a large sample whole.
    """
    covariance._check_dimension(domain.ndim)
    return Cholesky(covariance, domain, tolerance)
