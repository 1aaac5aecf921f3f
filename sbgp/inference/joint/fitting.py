"""Fitting the model for many series to a record."""

from functools import partial

import numpy as np
from tqdm import tqdm

from sbgp.aliases import Array
from sbgp.inference.joint import check, tail_checks
from sbgp.inference.joint.dependence import fit_weather
from sbgp.inference.joint.law import JointLaw
from sbgp.inference.joint.ranks import Ranks
from sbgp.inference.joint.result import JointFit
from sbgp.inference.joint.tails import fit_tails, like_series
from sbgp.sample import Record


def fit_record(
    record: Record, thresholds: Array, pool: bool | None, draws: int, seed: int, progress: bool
) -> JointFit:
    """Fit the tails and the weather, and check them. Warnings are kept on the fit, not raised."""
    doubts, ranks = check.screen(record, thresholds), Ranks(record, thresholds)
    alike = like_series(record)
    pools = alike if pool is None else [np.arange(len(thresholds))] * pool
    layout = "{l_bar}{bar}| {elapsed}"
    with tqdm(desc="fitting", total=3.001, bar_format=layout, disable=not progress) as bar:
        errors = partial(ranks.errors, draws=draws, seed=seed)
        tails, priors = fit_tails(record, thresholds, ranks, pools, errors)
        bar.update()
        law = JointLaw(record.blocks, ranks, tails, fit_weather(ranks, bar.update), seed)
        tail_doubts, suggested = tail_checks.doubts(record, thresholds, law, priors, pools)
        doubts += tail_doubts + check.pairs(record, ranks) + check.dependence(record, law)
        bar.update()
    details = {
        "pools": [sites.tolist() for sites in pools],
        "pool": pool,
        "suggested_quantile": suggested,
    }
    return JointFit(record, thresholds, law, tuple(doubts), details)
