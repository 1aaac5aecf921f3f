"""What an interval allows for the model's being wrong about a group, which pairs do not settle.

Each part is a factor on a draw's probability, and grows with the rarity of the event. The constants
were chosen on synthetic records from other laws.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sbgp.aliases import Array
from sbgp.inference.joint.law import JointLaw
from sbgp.inference.joint.weather import Single, Sites

_EXPECTED, _RAREST_COUNTED = 20, 0.004
# Standard errors of a log chance near 0.01, for each unit of log(sites / 2): in any event, in one
# that needs every site, and in one that the record cannot count.
_ANY, _ALL, _UNCOUNTED = 0.04, 0.13, 0.1
_MOST_GROWTH = 4


def factors(
    law: JointLaw,
    sites: Sites,
    score: Callable[[Single], NDArray[Any]],
    least: int | None,
    chances: Array,
) -> Array:
    """Return a factor for each draw and chance of a score, that of `least` sites or of a sum.

    One part grows with the number of sites that the event needs. For the other, the same event is
    counted in the record at the level where the fit expects it twenty times, and a discrepancy
    beyond one standard error stretches the interval that way.
    """
    rng, d = np.random.default_rng([law.seed, 1]), len(sites)
    first, second = ((rng.permutation(law.draws)[:, None] + 0.5) / law.draws for _ in range(2))
    y = law.ranks.normal[np.ix_(law.ranks.seen[:, sites].all(axis=1), sites)].T
    error, shift = _ANY + _ALL * ((least or 0) / d) ** 2, 0.0
    if y.shape[1] < 5 * _EXPECTED:
        error = np.hypot(error, _UNCOUNTED)
    else:
        reference = max(_EXPECTED / y.shape[1], _RAREST_COUNTED)
        simulated = score(law.typical[sites])
        cut = np.quantile(simulated, 1 - reference)
        expected = y.shape[1] * (simulated > cut).mean() + 0.5
        gap = np.log(((score(y) > cut).sum() + 0.5) / expected)
        shift = np.sign(gap) * max(abs(gap) - expected**-0.5, 0) * np.log(0.01) / np.log(reference)
    growth = np.minimum(np.log(chances) / np.log(0.01), _MOST_GROWTH)
    return np.asarray(np.exp(growth * (error * np.log(d / 2) * ndtri(first) + 2 * shift * second)))
