"""Thresholds and scales that follow covariates.

Each threshold is a quantile regression: of log x for a positive quantity, so that effects are
factors, and of x otherwise, so that they are shifts. The logarithm of the excess over it has a
regression of its own. Dividing out both carries every block to average conditions, where the
unchanging model applies.

The plainest law keeps the scale in proportion to a positive quantity's threshold, and constant for
a shifted one. The scale's own slopes cost much precision, so each covariate's are averaged with
that plain law according to the evidence, from even odds.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, expit

from sbgp.aliases import Array
from sbgp.inference.copula import coupling
from sbgp.inference.copula.covariates import Term, calendar_of
from sbgp.inference.copula.estimation import Estimated, estimate
from sbgp.inference.copula.law import Adjustment
from sbgp.inference.copula.year import Calendar
from sbgp.rounding import rounding_step
from sbgp.sample import Exceedances, with_blocks

# The prior standard deviation of a scale's own slope, for one standard deviation of a covariate.
_OWN_SLOPE = 0.15
_SIZE = 0.005  # shared by the tests of a change in the dependence


class Effects(NamedTuple):
    """How the margins follow the covariates.

    Attributes:
        terms: The covariates.
        positive: Whether each series changes by factors, and not by shifts.
        centres: The two thresholds in average conditions.
        slopes: For the estimate and then each draw, the slopes of the (logarithm of the) threshold
            and of the logarithm of the scale: shape (1 + m, 2, series, columns).
        calendar: A year of the record.
    """

    terms: list[Term]
    positive: Array
    centres: Array
    slopes: Array
    calendar: Calendar

    @property
    def design(self) -> Array:
        """The covariates' columns, one row for each block."""
        return np.hstack([term.columns for term in self.terms])

    def spans(self) -> list[tuple[Term, slice]]:
        """Return each term with the place of its columns."""
        ends = np.cumsum([0, *(term.columns.shape[1] for term in self.terms)])
        return [(term, slice(*ends[i : i + 2])) for i, term in enumerate(self.terms)]

    def adjustment(self, design: Array, weights: Array, rows: slice = slice(None)) -> Adjustment:
        """Return the map to average conditions at each row of a design."""
        move, stretch = np.einsum("mqjp,kp->qmkj", self.slopes[rows], design)
        factor = np.exp(np.where(self.positive, move, 0))
        threshold = np.where(self.positive, self.centres * factor, self.centres + move)
        below = np.where(self.positive, factor, np.exp(stretch))
        offset = np.where(self.positive, 0, self.centres - threshold / below)
        return Adjustment(threshold, np.exp(stretch), below, offset, weights)

    def at_estimate(self, design: Array) -> list[Array]:
        """Return the estimate's threshold, above, below and offset at each row of a design."""
        return [part[0] for part in self.adjustment(design, np.ones(1), slice(1))[:4]]

    def averaged(self, sample: Exceedances) -> Exceedances:
        """Return the sample with every block carried to average conditions."""
        u, above, below, offset = self.at_estimate(self.design)
        x = unrounded(sample)
        lower = np.minimum(x / below + offset, self.centres)
        return with_blocks(
            sample, np.where(x > u, self.centres + (x - u) / above, lower), self.centres
        )


def unrounded(sample: Exceedances) -> Array:
    """Return the blocks, with rounded values spread evenly over the intervals they stand for.

    Intervals no longer line up once each block has its own threshold. A series' lowest value, such
    as zero rain, stays as it is.
    """
    x = np.asarray(sample.blocks)
    steps = np.array([rounding_step(v[v > u]) for v, u in zip(x.T, sample.thresholds, strict=True)])
    spread = np.arange(len(x))[:, None] * (5**0.5 - 1) / 2 % 1 - 0.5
    return x + spread * steps * (x - steps / 2 > x.min(axis=0))


def regress(design: Array, y: Array, share: float, width: float) -> tuple[Array, Array]:
    """Return the slopes of the line that a `share` of y is above, and each row's influence on them.

    The check loss of quantile regression is smoothed over `width`, so that Newton's method applies.
    """
    x = np.column_stack([np.ones(len(y)), design])
    beta = np.append(np.quantile(y, 1 - share), np.zeros(design.shape[1]))

    def loss(beta: Array) -> float:
        residual = (y - x @ beta) / width
        return float((np.logaddexp(0, residual) - share * residual).sum())

    for _ in range(100):
        above = expit((y - x @ beta) / width)
        curvature = (x.T * (above * (1 - above) + 1e-9)) @ x / width
        influence = (above - share)[:, None] * x @ np.linalg.inv(curvature)
        step, now = influence.sum(axis=0), loss(beta)
        if np.abs(step).max() < 1e-7 * width:
            break
        while loss(beta + step) > now:
            step = step / 2
        beta = beta + step
    return beta[1:], influence[:, 1:]


def estimate_with(
    sample: Exceedances, terms: list[Term], m: int, rng: np.random.Generator
) -> tuple[Estimated, Effects]:
    """Fit the covariates' effects, and the copula model to what is left."""
    blocks, design = unrounded(sample), np.hstack([term.columns for term in terms])
    needed = 15 * (design.shape[1] + 1)
    if (fewest := (blocks > sample.thresholds).sum(axis=0).min()) < needed:
        raise ValueError(
            f"these covariates need {needed} values above each threshold, and "
            f"one series has {fewest}: lower the threshold, or use fewer covariates"
        )
    # A natural zero shows as values that come near zero and never cross it.
    lowest = blocks.min(axis=0)
    for name in np.array(sample.names)[lowest >= sample.thresholds]:
        raise ValueError(
            f"the threshold of {name} is not above its smallest value, so it cannot follow "
            "covariates: raise the quantile, or take block maxima"
        )
    positive = (lowest >= 0) & (lowest < 0.5 * sample.thresholds)
    fitted = [
        _margin(*one, design) for one in zip(blocks.T, sample.thresholds, positive, strict=True)
    ]
    centres, free, influence = (np.array(part) for part in zip(*fitted, strict=True))
    free, influence = free.swapaxes(0, 1), influence.transpose(1, 2, 0, 3)
    effects = Effects(terms, positive, centres, free[None], calendar_of(sample, terms))
    labels = coupling.groups(sample)

    own, tie = np.empty(free.shape[1:]), positive[:, None].astype(float)
    for j in (0, 1):
        for _, span in effects.spans():
            gap = (free[1] - tie * free[0])[j, span]
            noise = _covariance((influence[:, 1] - tie * influence[:, 0])[:, j, span], labels)
            wider = noise + _OWN_SLOPE**2 * np.eye(len(gap))
            own[j, span] = expit(_log_normal(gap, wider) - _log_normal(gap, noise))

    def blended(slopes: Array, share: Array) -> Array:
        scale = share * slopes[:, 1] + (1 - share) * tie * slopes[:, 0]
        return np.stack([slopes[:, 0], scale], axis=1)

    steady = effects._replace(slopes=blended(free[None], own)).averaged(sample)
    made = estimate(steady, m, rng, influence.reshape(len(blocks), -1), needed)
    shares = np.vstack([own[None], rng.random((m, 1, 1)) < own])
    effects = effects._replace(slopes=blended(free + made.errors.reshape(-1, *free.shape), shares))

    columns = coupling.influences(np.asarray(steady.blocks), steady.thresholds)
    changes = {}
    for term, span in effects.spans():
        scores = columns[:, [coupling.LINK]] * design[:, span]
        total, noise = scores.sum(axis=0), _covariance(scores - scores.mean(axis=0), labels)
        changes[term.name] = float(chdtrc(len(total), total @ np.linalg.solve(noise, total)))
        if changes[term.name] < _SIZE / len(terms):
            made.warnings.append(
                f"The dependence changes with the {term.name} (p = {changes[term.name]:.1g}), and "
                "the fit holds it constant: compare with fits to parts of the record."
            )
    made.warnings.extend(_uneven(steady))
    made.details["dependence_changes"] = changes
    return made, effects


def _margin(
    x: Array, threshold: float, positive: bool, design: Array
) -> tuple[float, Array, Array]:
    """Return one series' average threshold, its two rows of slopes, and the blocks' influences."""
    share, n = (x > threshold).mean(), len(x)
    y = np.log(np.maximum(x, min(x[x > 0].min(), threshold) / 2)) if positive else x
    spread = np.ptp(np.quantile(y, [1 - share, 1 - share / np.e]))
    width = 0.5 * spread * (share * n / (design.shape[1] + np.log(n))) ** -0.4
    if width == 0:
        raise ValueError(
            "a series is nearly constant above its threshold, so it has no tail to fit"
        )
    slopes, pull = regress(design, y, share, width)
    centre = np.quantile(y - design @ slopes, 1 - share)
    line = centre + design @ slopes
    excess = x - (np.exp(line) if positive else line)
    # With this share and width, the loss is the GP likelihood of the scale at a shape of 0.2.
    # Any shape would give the slopes without bias, and this one suits most tails.
    above, stretch_pull = excess > 0, np.zeros_like(pull)
    stretch, stretch_pull[above] = regress(design[above], np.log(excess[above]), 1 / 6, 1)
    both = np.array([slopes, stretch]), np.array([pull, stretch_pull])
    return float(np.exp(centre) if positive else centre), both[0], both[1].swapaxes(0, 1)


def _covariance(columns: Array, labels: np.ndarray | None) -> Array:
    """Return the covariance of the columns' sums, widened where runs call for it."""
    plain, grouped = coupling.covariances(columns, labels)
    return plain * coupling.design_effect(plain, grouped, list(range(len(plain))))


def _log_normal(x: Array, covariance: Array) -> float:
    return float(-(x @ np.linalg.solve(covariance, x) + np.linalg.slogdet(covariance)[1]) / 2)


def _uneven(steady: Exceedances) -> list[str]:
    """Warn if, in some month, a series passes its moving threshold far too seldom or too often."""
    months = np.asarray(steady.times).astype("datetime64[M]").astype(int) % 12
    warnings = []
    for name, above in zip(
        steady.names, (np.asarray(steady.blocks) > steady.thresholds).T, strict=True
    ):
        counted, expected = np.bincount(months, above), np.bincount(months) * above.mean()
        if (np.abs(counted - expected) > np.maximum(0.6 * expected, 5 * np.sqrt(expected))).any():
            warnings.append(
                f"The threshold of {name} does not follow its seasons: some months pass it far "
                "more often than others. Add 'season' to the covariates; if it is there, raise the "
                "quantile or fit the wet season alone."
            )
    return warnings
