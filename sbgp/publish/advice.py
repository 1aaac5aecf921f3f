"""What to try next, in terms of the options of the command line and the report."""

from sbgp.inference.result import Fit
from sbgp.publish.settings import covariates_of
from sbgp.records.timing.seasons import spacing
from sbgp.sample import BLOCKS

_ONE_SEASON = "weekly maxima within one season, as with --block 7 --season 09-21:12-21"


def advice(fit: Fit) -> list[str]:
    """Return the usual cure, if a fit to raw daily or hourly rows has raised warnings."""
    sample = fit.sample
    step = None if sample.times is None else spacing(sample.times)
    raw = sample.kind == BLOCKS and (sample.block_days or 1) == 1
    if not (fit.warnings and raw) or step is None or step > 1:
        return []
    cure = "weekly maxima, as with --block 7" if "season" in covariates_of(fit) else _ONE_SEASON
    return [
        "Each row was taken as one observation. For rainfall that counts a storm several times "
        f"and puts the thresholds among ordinary days: try {cure}."
    ]
