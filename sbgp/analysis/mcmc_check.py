"""Reading the stored comparison of the posteriors with long Metropolis runs."""

import pandas as pd
import xarray as xr
from scipy.stats import ks_2samp

from sbgp.distributions.parameters import TAIL_NAMES

KIND = "mcmc-check"
SAMPLERS = ("mcmc", "exact", "neural")


def agreement(results: xr.Dataset) -> pd.DataFrame:
    """Measure how far the exact and the neural posterior are from the chains'.

    Returns:
        The `shift` of the mean in units of the chains' standard deviation, the `spread` as a ratio
        of standard deviations, and the Kolmogorov `distance`, by case, sampler and parameter.
    """
    rows = {}
    for case in results["case"].values:
        for sampler in SAMPLERS[1:]:
            for name in TAIL_NAMES:
                ours, chain = (
                    results["draws"]
                    .sel(case=case, sampler=[sampler, "mcmc"], parameter=name)
                    .values
                )
                rows[case, sampler, name] = {
                    "shift": (ours.mean() - chain.mean()) / chain.std(),
                    "spread": ours.std() / chain.std(),
                    "distance": ks_2samp(ours, chain, method="asymp").statistic,
                }
    return pd.DataFrame(rows).T.rename_axis(["case", "sampler", "parameter"])
