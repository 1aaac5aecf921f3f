"""Reading the stored check of the posterior on samples from its own prior."""

import numpy as np
import pandas as pd
import xarray as xr

# With 999 draws the truth has 1,000 equally likely ranks, of which a 95% interval holds 950.
DRAWS = 999


def rank_histograms(results: xr.Dataset, bins: int = 20) -> xr.DataArray:
    """Return the density of the truth's rank by (n, parameter, place); 1 everywhere is ideal."""
    place = xr.DataArray(np.arange(bins), {"place": (np.arange(bins) + 0.5) / bins})
    return bins * (results["rank"].astype(int) * bins // (DRAWS + 1) == place).mean("replicate")


def reliability(results: xr.Dataset) -> pd.DataFrame:
    """Group the fits by their probability of eta = 1: its mean, the true share, and the count."""
    frame = results[["prob_dependence", "dependent"]].to_dataframe().astype(float)
    edges = [0, 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    groups = frame.groupby(pd.cut(frame.prob_dependence, edges, include_lowest=True), observed=True)
    return groups.mean().assign(count=groups.size())
