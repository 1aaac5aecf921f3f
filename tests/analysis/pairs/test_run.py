import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sbgp
from sbgp.analysis import stored
from sbgp.analysis.pairs import batches, pairs_table, run
from sbgp.inference.networks.weights import SHIPPED
from sbgp.records.frames import as_series

SITES = ["Nivelles", "Brussels", "Ostend", "Spa", "47,0"]


@pytest.fixture(scope="module")
def weekly():
    return sbgp.block_maxima(sbgp.load("synthetic", sites=SITES), days=7, season="09-21:12-21")


def fit_pairs(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbgp.SBGPWarning)
        return sbgp.fit_pairs(*arguments, **{"rng": 0, "progress": False} | options)


def names(fits):
    return list(zip(fits["site1"].values, fits["site2"].values, strict=True))


@pytest.mark.parametrize("method", ["neural", "nbe-penalised"])
@pytest.mark.filterwarnings("ignore::sbgp.errors.SBGPWarning")
def test_a_row_agrees_with_the_fit_to_that_pair_alone(weekly, method):
    fits = fit_pairs(weekly.isel(site=[0, 1, 2]), "50.85,4.35", 0.8, method, level=0.5)
    assert names(fits) == [("Brussels", "Nivelles"), ("Brussels", "Ostend")]
    row = fits.isel(pair=1)
    sample = sbgp.exceedances(weekly.sel(site=["Brussels", "Ostend"]), 0.8)
    alone = sbgp.fit(sample, method, rng=1)
    assert (row["n_exceedances"], row["n_blocks"]) == (len(sample), 975)
    assert [row["threshold1"], row["threshold2"]] == sample.thresholds.tolist()
    assert row["distance"] == pytest.approx(103.5, abs=1)  # 0.5 degrees north and 1.25 west
    summary = alone.summary(0.5)
    for part in ("estimate", "lower", "upper"):
        assert (
            abs(row[part].values - summary[part]) < 0.35 * (summary.upper - summary.lower)
        ).all()
    assert row["warnings"].item().splitlines() == list(alone.warnings)
    assert row["prob_dependence"] == pytest.approx(alone.prob_dependence or np.nan, nan_ok=True)


def test_all_pairs_and_dependence_that_fades_with_distance(weekly):
    fits = fit_pairs(weekly)
    assert names(fits) == list(combinations(SITES, 2))
    table = pairs_table(fits).sort_values("distance")
    assert table["w"].iloc[0] > 0.7 > table["w"].iloc[-1]
    assert table["sigma_t"].iloc[0] < table["sigma_t"].iloc[-1]
    assert not table["w_barely_identified"].iloc[0]
    assert (table["xi1_lower"] < table["xi1_upper"]).all()


def test_chi_is_on_the_scale_of_all_blocks():
    # Exceedances from the model, among twice as many blocks that exceed nowhere.
    y = sbgp.SBGP.from_tail(0.75, 0.2, 0.2, 10, 10, 0.1, 0.6).rvs(2000, rng=0)
    calm = np.random.default_rng(0).uniform(-1e-3, 0, (4000, 2))
    blocks = np.vstack([y, calm])
    fits = fit_pairs(pd.DataFrame(blocks), quantile=(blocks <= 0).mean(), chi_levels=[0.95, 0.9])
    for q in (0.9, 0.95):
        above = blocks > np.quantile(blocks, q, axis=0)
        counted, row = above[above[:, 0], 1].mean(), fits.sel(q=q).isel(pair=0)
        assert row["chi_empirical"] == pytest.approx(counted, abs=0.005)
        assert row["chi"] == pytest.approx(counted, abs=0.05)
        assert row["chi_lower"] < row["chi"] < row["chi_upper"]
    assert pairs_table(fits)["chi(0.9)"].item() == fits["chi"].sel(q=0.9)
    assert "distance" not in fits.coords


def test_a_pair_does_not_depend_on_the_batches_or_the_other_sites(weekly, monkeypatch):
    whole = fit_pairs(weekly)
    monkeypatch.setitem(run._BATCHES, "neural", 3)
    xr.testing.assert_allclose(fit_pairs(weekly), whole, rtol=1e-9)
    alone = fit_pairs(weekly.sel(site=["Spa", "Ostend"]), "Ostend")
    position = names(whole).index(("Ostend", "Spa"))
    xr.testing.assert_allclose(alone, whole.isel(pair=[position]), rtol=1e-9)
    assert (fit_pairs(weekly, rng=1)["lower"] != whole["lower"]).any()


def test_workers_and_checkpoints_change_nothing(weekly, tmp_path, monkeypatch):
    monkeypatch.setitem(run._BATCHES, "neural", 5)
    here = fit_pairs(weekly)
    xr.testing.assert_identical(fit_pairs(weekly, workers=2, checkpoint=tmp_path), here)
    monkeypatch.setattr(batches, "fit_many", None)  # Everything must now come from disk.
    xr.testing.assert_identical(fit_pairs(weekly, checkpoint=tmp_path), here)
    for data, options in [(weekly, {"quantile": 0.8}), (weekly + 1, {})]:
        with pytest.raises(ValueError, match="other data or settings"):
            fit_pairs(data, checkpoint=tmp_path, **options)


def test_failed_pairs_keep_their_reasons_and_lose_no_others(weekly, monkeypatch):
    frame = weekly.to_pandas()
    frame = frame.assign(
        flat=1.0,
        empty=np.nan,
        short=frame["Spa"].iloc[:40],
        twin=frame["Brussels"],
        broken=frame["Spa"].where(frame["Spa"] < 30, np.inf),
        gappy=frame["Spa"].iloc[100:],
    )
    real = batches.fit_many

    def crash_on_ostend(samples, *arguments, **options):
        if any("Ostend" in sample.names for sample in samples):
            raise FloatingPointError("overflow")
        return real(samples, *arguments, **options)

    monkeypatch.setattr(batches, "fit_many", crash_on_ostend)
    with pytest.warns(sbgp.SBGPWarning) as raised:
        fits = sbgp.fit_pairs(frame, "Brussels", rng=0, progress=False)
    assert "6 of 10 pairs could not be fitted" in str(raised[0].message)
    table = pairs_table(fits).set_index("site2")
    reasons = {
        "flat": "constant",
        "empty": "no values",
        "short": "too few",
        "twin": "same series",
        "broken": "infinite",
        "Ostend": "FloatingPointError: overflow",
    }
    for site, row in table.iterrows():
        assert reasons[site] in row["failure"] if site in reasons else not row["failure"]
        assert np.isnan(row["eta"]) == (site in reasons)
    assert table.loc["gappy", "n_blocks"] == 875


def test_the_self_check_reaches_the_result():
    bounded = np.random.default_rng(0).random((3000, 2))
    with pytest.warns(sbgp.SBGPWarning, match="1 of 1 pairs gave warnings"):
        fits = sbgp.fit_pairs(pd.DataFrame(bounded, columns=["a", "b"]), rng=0, progress=False)
    assert "tail" in fits["warnings"].item()


def test_a_sample_of_pairs_is_uniform_and_never_repeats():
    counts = pd.Series(0, list(combinations(range(6), 2)))
    for seed in range(300):
        chosen = list(zip(*run._choose_pairs(list("abcdef"), None, 5, seed), strict=True))
        assert len(set(chosen)) == 5
        counts[chosen] += 1
    assert counts.between(70, 130).all()
    many = [str(i) for i in range(100_000)]
    assert len(run._choose_pairs(many, None, 10, 0)[0]) == 10
    with pytest.raises(ValueError, match="max_pairs"):
        run._choose_pairs(many, None, None, 0)


def test_netcdf_keeps_everything_and_the_recorded_seed_remakes_it(weekly, tmp_path):
    data = weekly.assign_coords(site=["=Liège $1", "<b>", "c", "d", "e"])
    options = {"max_pairs": 2, "chi_levels": [0.9], "estimator": SHIPPED / "neural.safetensors"}
    fits = fit_pairs(data, "=Liège $1", rng=None, **options)
    stored.write(fits, tmp_path / "pairs.nc")
    again = stored.read(tmp_path / "pairs.nc", "pairs")
    xr.testing.assert_identical(again, fits)
    assert (again.attrs["synthetic"], again.attrs["units"]) == (1, "mm")
    xr.testing.assert_equal(fit_pairs(data, "=Liège $1", rng=int(again.seed), **options), fits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "Paris"}, "no series is called"),
        ({"quantile": 70}, "between 0 and 1"),
        ({"method": "bayes"}, "no method"),
        ({"level": 95}, "level"),
        ({"draws": 2}, "draws"),
        ({"rng": -1}, "negative"),
        ({"chi_levels": [0.5]}, "chi_levels"),
        ({"max_pairs": 0}, "max_pairs"),
        ({"estimator": "missing.safetensors"}, "no estimator file"),
        ({"rng": None, "checkpoint": "unused"}, "same seed"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(weekly, options, message):
    with pytest.raises(ValueError, match=message):
        fit_pairs(weekly, **options)


@pytest.mark.parametrize(("sites", "message"), [([0], "two sites"), ([0, 1, 0], "rename one")])
def test_bad_sites_are_refused(weekly, sites, message):
    with pytest.raises(ValueError, match=message):
        fit_pairs(weekly.isel(site=sites))


def test_a_list_of_events_has_the_return_period_of_a_single_fit():
    rng = np.random.default_rng(4)
    # Events come three times as often at the end of the 40 years as at their start.
    days = np.unique((14_610 * (np.sqrt(1 + 8 * rng.random(700)) - 1) / 2).astype(int))
    sizes = rng.exponential(size=(len(days), 1)) + rng.exponential(size=(len(days), 2))
    claims = pd.DataFrame(sizes, pd.Timestamp("1980") + pd.to_timedelta(days, "D"), ["A", "B"])
    settings = {"method": "copula", "covariates": "trend", "draws": 300}
    with warnings.catch_warnings(action="ignore"):
        events = as_series(claims, duplicates="keep")
        alone = sbgp.fit(sbgp.exceedances(events), rng=0, **settings).return_period((5, 5))
    mapped = fit_pairs(events, levels=(5, 5), **settings)
    assert mapped["return_period"].item() == pytest.approx(alone.estimate, rel=0.1)
