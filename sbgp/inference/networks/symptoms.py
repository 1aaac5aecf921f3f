"""What the self-check looks at, and what it says when a sample is unlike the model's own."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, ndtri

from sbgp.aliases import Array
from sbgp.distributions.empirical import pseudo_observations
from sbgp.sample import Exceedances

NEGATIVE_DEPENDENCE = (
    "The two series show negative dependence, which the model cannot produce, so joint extremes "
    "will be overstated: if low values of one series matter, change its sign."
)
_ADVICE = {
    "light": (
        "The upper tail of {} is lighter than the model allows, perhaps bounded, so high levels "
        "will be overstated: try a higher threshold, or a model that allows xi < 0."
    ),
    "heavy": (
        "The upper tail of {} is heavier than the fitted model's, so high levels will be "
        "understated: look for outliers and missing-value codes, or try a higher threshold or "
        "method='mle'."
    ),
    "body": (
        "The positive excesses of {} have the wrong shape for the model: look for coarse rounding "
        "or mixed seasons, or try a higher threshold."
    ),
    "below": (
        "The values below the thresholds have the wrong shape for the model's symmetric Gaussian "
        "shift: try other thresholds, at one quantile for both series, and check the QQ plots."
    ),
    "dependence": (
        "The dependence between the series has the wrong shape for the model: compare the fitted "
        "chi(q) with the empirical curve, look for ties or mixed seasons, or raise the threshold."
    ),
}


def _statistics(summaries: dict[str, Array]) -> dict[tuple[str, int], Array]:
    """Group the statistics by what they reveal and, where it applies, by margin."""
    groups = {}
    for j in (0, 1):
        bands = summaries["positive"][:, j]
        top = [bands[:, 9:11], bands[:, 11:13], bands[:, 13:]]
        groups["tail", j] = np.column_stack([t.mean(axis=1) for t in top]) - bands[:, 7:8]
        groups["body", j] = bands[:, :8].reshape(-1, 4, 2).mean(axis=2)
    negative, share = summaries["negative"], summaries["negatives"]
    groups["below", 0] = np.column_stack(
        [
            summaries["share"][:, 2],
            share[:, 0] - share[:, 1],
            summaries["depth"][:, 2],
            summaries["depth"][:, 0] - summaries["depth"][:, 1],
            (negative[..., 0] - negative[..., 2]).mean(axis=1),
        ]
    )
    groups["concord", 0] = summaries["concord"]
    groups["dependence", 0] = np.column_stack(
        [
            summaries["joint_tail"][:, [7, 9, 11]],
            summaries["spread"][:, :, 1::2, 0].reshape(len(share), -1),
            summaries["closeness"].mean(axis=(1, 2)),
        ]
    )
    return groups


def statistics(summaries: dict[str, Array]) -> Array:
    """Return the statistics that the self-check compares with the fitted model, (m, k)."""
    return np.column_stack(list(_statistics(summaries).values()))


def is_negative(sample: Exceedances, chance: float) -> bool:
    """Say whether two series oppose each other, as independent ones would only with that chance.

    With the blocks, joint exceedances must be too rare. Without them the rate of exceedance is
    unknown, but of independent series at most a third of the exceedances are joint, for thresholds
    above the medians, and a value below its threshold does not fall as the other one rises.
    """
    above = sample.excesses > 0
    joint = above.all(axis=1)
    if sample.n_blocks is not None:
        first, second = above.sum(axis=0)
        return bool(bdtr(joint.sum(), first, second / sample.n_blocks) < chance)
    lone = [sample.excesses[column & ~joint] for column in above.T]
    covariance = variance = 0.0
    for rows in filter(len, lone):
        ranks = pseudo_observations(rows)
        ranks = ranks - ranks.mean(axis=0)
        covariance += ranks[:, 0] @ ranks[:, 1]
        variance += len(rows) * ranks.var(axis=0).prod()
    return bool(joint.mean() < 1 / 3 and covariance < ndtri(chance) * np.sqrt(variance))


def diagnose(
    summaries: dict[str, Array],
    scores: Array,
    limit: float,
    names: Sequence[str],
    sample: Exceedances | None,
) -> list[str]:
    """Turn the scores of one sample's statistics into warnings; none if all are within `limit`.

    A margin that does not fit throws the other statistics off too, so only the first symptom of
    each margin is named, and one symptom of the dependence. Less concordance than the model has is
    called negative dependence only if `sample` also has less than independent series have.
    """
    if np.abs(scores).max() <= limit:
        return []
    groups = _statistics(summaries)
    ends = np.cumsum([group.shape[1] for group in groups.values()])
    score = dict(zip(groups, np.split(scores, ends[:-1]), strict=True))
    worst = {key: np.abs(values).max() for key, values in score.items()}
    found = []
    for j, name in enumerate(names):
        tail = score["tail", j]
        if worst["tail", j] > limit:
            found.append(_ADVICE["light" if -tail.min() > tail.max() else "heavy"].format(name))
        elif worst["body", j] > limit:
            found.append(_ADVICE["body"].format(name))
    discordant = (score["concord", 0] < -limit) & (groups["concord", 0][0] < 0)
    if discordant.any() and (sample is None or is_negative(sample, 0.01)):
        found.insert(0, NEGATIVE_DEPENDENCE)
    elif max(worst["concord", 0], worst["dependence", 0]) > max(limit, worst["below", 0]):
        found.append(_ADVICE["dependence"])
    elif worst["below", 0] > limit:
        found.append(_ADVICE["below"])
    return found
