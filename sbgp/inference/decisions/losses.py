"""The annual distribution of a loss that depends on several series."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sbgp.aliases import Array
from sbgp.errors import warn
from sbgp.inference.decisions.remote import Remote
from sbgp.inference.estimate import Estimate, tail_levels, with_interval

_FEWEST_YEARS = 20
# A mean is in doubt if this share of it comes from one year, or from beyond the simulation.
_MATTERS = 0.1
_SCOPE = "Losses cover only the modelled events, in which a series is above its threshold."


@dataclass(frozen=True, eq=False, repr=False)
class Losses:
    """Simulated years of losses. Made by `Fit.losses`.

    Losses cover only the modelled events, and a year without any counts as zero. Each year has its
    own draw of the parameters, so an estimate allows for their uncertainty. An interval shows how
    far the answer differs from one draw to another, and includes the simulation's own error.
    Far out, its upper end rests on few years and is much noisier than the estimate: compare two
    seeds, and simulate more years if they differ.

    Attributes:
        annual: The total loss of each year.
        per_event: The loss of each event, indexed by its year.
        weights: For each of some draws, the weights with which the years stand for that draw.
        tail_index: The loss's tail index in each draw. The mean is infinite from 1 on.
        unmodelled: The largest loss of a block that is not simulated, because both series are at
            or below their thresholds; -inf if all blocks are.
        doubts: What is said with every answer about annual totals.
        synthetic: Whether the fit's data were generated and not observed.
        remote: The loss at levels that the simulation seldom or never reaches.
        smallest: Of more than ten million events, `per_event` keeps the losses above this.
        gains: As `remote`, for the negative of the loss.
    """

    annual: pd.Series
    per_event: pd.Series
    weights: NDArray[np.float32]
    tail_index: Array
    unmodelled: float
    doubts: tuple[str, ...]
    synthetic: bool
    remote: Remote | None = None
    smallest: float = -np.inf
    gains: Remote | None = None

    def mean(self, level: float = 0.95) -> Estimate:
        """Return the expected annual loss."""
        warn(self.doubts)
        # Gains may offset the losses, so what matters is measured against the years' sizes.
        found, size = self._means(self.annual.to_numpy()), np.abs(self.annual).mean()
        more = self._unreached(level, size, self.annual)
        less = self._unreached(level, size, -self.annual, gain=True)[[0, 2, 1]]
        with np.errstate(invalid="ignore"):  # with both tails too heavy, there is no mean at all
            return Estimate.of(with_interval(found, level) + more - less)

    def probability(self, amount: ArrayLike, level: float = 0.95) -> Estimate:
        """Return the chance that a year's total is above an amount, or above each of several."""
        amounts = np.asarray(amount, dtype=float)
        if amounts.size == 0 or not np.isfinite(amounts).all():
            raise ValueError(f"an amount must be a finite number, got {amount!r}")
        warn(self.doubts)
        above = self.annual.to_numpy()[:, None] > amounts.ravel()
        self._enough(above.sum(axis=0).min())
        shares = np.minimum(self._means(above), 1).reshape(-1, *amounts.shape)
        return with_interval(shares, level)

    def value_at_risk(self, p: ArrayLike = 0.995, level: float = 0.95) -> Estimate:
        """Return the total that is not exceeded in a share `p` of the years."""
        return with_interval(self._quantiles(p), level)

    def expected_shortfall(self, p: ArrayLike = 0.99, level: float = 0.95) -> Estimate:
        """Return the mean total of the worst share 1 - `p` of the years."""
        found, totals = self._quantiles(p), self.annual.to_numpy()
        for row, weights in enumerate([np.full(len(totals), 1 / len(totals)), *self.weights]):
            beyond = np.maximum(totals - found[row][..., None], 0) @ weights
            found[row] += beyond / (1 - np.asarray(p))
        result, share = with_interval(found, level), 1 - np.asarray(p)
        more = self._unreached(level, np.min(np.abs(result.estimate) * share), self.annual)
        return Estimate.of(result + np.divide.outer(more, share))

    def layer(
        self, attachment: float, limit: float = np.inf, level: float = 0.95, *, per: str = "event"
    ) -> Estimate:
        """Return the expected annual loss of a layer, which pays min(loss - attachment, limit).

        Args:
            attachment: The loss above which the layer pays.
            limit: The most that it pays: "30 in excess of 20" is `layer(20, 30)`.
            level: The coverage of the interval.
            per: "event" applies the layer to each event (excess of loss), and "year" to the
                annual total (stop loss).
        """
        if per not in ("event", "year"):
            raise ValueError(f"a layer applies per 'event' or per 'year', got {per!r}")
        if not (isinstance(attachment, Real) and 0 <= attachment < np.inf):
            raise ValueError(f"the attachment must be a number, at least 0, got {attachment!r}")
        if not (isinstance(limit, Real) and limit > 0):
            raise ValueError(f"the limit must be a positive number, got {limit!r}")
        if per == "event" and attachment < self.unmodelled * (1 - 1e-9):
            raise ValueError(
                f"a layer from {attachment:g} would pay for blocks with both series below their "
                f"thresholds, outside the modelled region: attach it at {self.unmodelled:.6g} or "
                "more, or fit at lower thresholds"
            )
        if per == "event" and attachment < self.smallest:
            raise ValueError(
                f"of so many events, only the losses above {self.smallest:.6g} were kept one by "
                "one: attach the layer there or higher, or simulate fewer years"
            )
        if per == "year":
            warn(self.doubts)
        amounts = self.annual if per == "year" else self.per_event
        paid = (amounts - attachment).clip(0, limit)
        totals = np.bincount(paid.index - 1, paid, len(self.annual))
        self._enough(np.count_nonzero(totals))
        found = with_interval(self._means(totals), level)
        more = self._unreached(level, found.estimate, amounts, attachment, attachment + limit)
        return Estimate.of(found + more)

    def __repr__(self) -> str:
        above = f" above {self.smallest:.4g}" * (self.smallest > -np.inf)
        counts = f"{len(self.per_event):,} losses{above} in {len(self.annual):,} simulated years."
        return counts + f" {_SCOPE}" * (self.unmodelled > -np.inf)

    def _means(self, values: NDArray[np.generic]) -> Array:
        """Return the plain mean over the years, and then the mean under each draw."""
        x = values.astype(float)
        return np.array([x.mean(axis=0), *(weights @ x for weights in self.weights)])

    def _quantiles(self, p: ArrayLike) -> Array:
        shares = np.asarray(p, dtype=float)
        if shares.size == 0 or not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"p must lie strictly between 0 and 1, such as 0.995; got {p!r}")
        if (beyond := (1 - shares.max()) * len(self.annual)) < 1 - 1e-9:
            raise ValueError(
                f"{len(self.annual):,} years are too few for p = {shares.max():g}: simulate at "
                f"least {_FEWEST_YEARS / (1 - shares.max()):,.0f}"
            )
        warn(self.doubts)
        self._enough(round(beyond))
        order = np.argsort(self.annual.to_numpy(), kind="stable")
        places = [np.ceil(shares * len(order) - 1e-6).astype(int) - 1]
        places += [np.searchsorted(w[order].cumsum(dtype=float), shares) for w in self.weights]
        return np.asarray(self.annual.to_numpy()[order[np.clip(places, 0, len(order) - 1)]])

    def _enough(self, count: int) -> None:
        if count < _FEWEST_YEARS:
            warn(f"only {count} of the {len(self.annual):,} years reach this far: simulate more")

    def _unreached(
        self,
        level: float,
        size: float,
        amounts: pd.Series,
        start: float = 0,
        end: float = np.inf,
        gain: bool = False,
    ) -> Array:
        """Return what losses beyond the simulation add to a yearly mean and to its two ends.

        Args:
            level: The coverage of the interval.
            size: The size of that mean, beside which a small addition is left out.
            amounts: The simulated losses, of years or of events.
            start: Where the part of each amount that the mean takes begins.
            end: Where it ends.
            gain: Whether the amounts are gains.
        """
        remote, what, plural = self.remote, "loss", "losses"
        indices, largest = self.tail_index, float(amounts.to_numpy().max(initial=0))
        if gain:
            remote, what, plural = self.gains, "gain", "gains"
            indices = np.zeros(1) if remote is None else remote.tail_index
        infinite = np.zeros(3) if end < np.inf else _infinite_ends(indices, level, what)
        if infinite[0]:
            return infinite
        years = f"{len(self.annual):,} simulated years"
        if remote is not None and (reach := max(largest, remote.reach, start)) < end:
            least, most = remote.mean_above(reach, end, len(self.annual))
            # Draws without a mean have made the upper end infinite, or lie outside the interval.
            usual = (indices < 1) | (end < np.inf)
            low, high = least[usual].mean(), most[usual].mean()
            if high > _MATTERS * size:
                amount = " to ".join(dict.fromkeys(f"{x:.2g}" for x in (low, high)))
                warn(
                    f"this mean rests on {plural} above any in the {years}. By the fitted tails "
                    f"they add {amount} a year, and the estimate includes {low:.2g} for them: "
                    "lower the cap, or simulate more years"
                )
                upper = max(Estimate.from_draws(0, most, level).upper, high)
                return np.add(infinite, [low, 0, upper])
        if (min(largest, end) - start) / len(self.annual) > _MATTERS * size:
            worst = "best" if gain else "worst"
            warn(
                f"this mean owes much to the {worst} of the {years}, and is erratic: simulate more"
            )
        return infinite


def _infinite_ends(indices: Array, level: float, what: str) -> Array:
    """Return what draws without a mean add to an estimate and its two ends: 0 or infinity."""
    infinite, outside = (indices >= 1).mean(), tail_levels(level)[0]
    index = Estimate.from_draws(np.median(indices), indices, level)
    tail = f"the tail of the {what}, with index {index:.2f}, is"
    if infinite > outside:
        warn(
            f"{tail} too heavy for a mean, which is infinite with probability {infinite:.2f}: "
            f"cap the {what}, or ask for a value at risk"
        )
    elif index.upper >= 0.5:
        warn(
            f"{tail} so heavy that the variance may be infinite, and a simulated mean is "
            f"erratic and usually too small: cap the {what}, or ask for a value at risk"
        )
    return np.where(infinite > np.array([0.5, 1 - outside, outside]), np.inf, 0)
