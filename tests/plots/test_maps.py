import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import KDTree

import sbgp
from sbgp.plots import basemap, maps
from sbgp.records.outlines import outlines
from sbgp.records.series import make_series

GRID = [f"{lat},{lon}" for lat in (50.5, 50.75) for lon in (4, 4.25, 4.5)]

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.errors.SBGPWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def weekly():
    weekly = sbgp.block_maxima(sbgp.load("synthetic", sites=GRID), days=7, season="09-21:12-21")
    weekly[:, 0] = 1.0  # The pair with this site fails.
    return weekly


@pytest.fixture(scope="module")
def fits(weekly):
    return sbgp.fit_pairs(weekly, "Brussels", rng=0, progress=False)


def centres(collection):
    return np.array([path.vertices[:-1].mean(axis=0) for path in collection.get_paths()])


def test_domain_labels_the_chosen_cells_and_says_that_they_are_synthetic(weekly):
    ax = maps.domain(weekly, ["50.85,4.35", "Nivelles", "Nivelles"])
    assert [text.get_text() for text in ax.texts] == ["Brussels", "Nivelles", "synthetic data"]
    assert ax.texts[0].xy == pytest.approx([4.25, 50.75])
    assert np.ptp(ax.collections[0].get_paths()[0].vertices, axis=0) == pytest.approx(0.25)
    assert len(ax.collections[1].get_paths()) > 3


def test_cells_of_a_turned_grid_tile_the_plane():
    nodes = 0.2 * np.exp(0.3j) * (np.arange(5) + 1j * np.arange(5)[:, None]).ravel()
    lat = 50 + nodes.imag
    lon = 4 + nodes.real / np.cos(np.radians(lat))
    ax = maps.domain(make_series(np.ones((1, 25)), None, map(str, range(25)), lat=lat, lon=lon))
    points = [lon[12], lat[12]] + np.random.default_rng(0).uniform(-0.3, 0.3, (1000, 2))
    covers = sum(Path.contains_points(cell, points) for cell in ax.collections[0].get_paths())
    assert (covers == 1).mean() > 0.95


@pytest.mark.parametrize("lat", [[50.0], [50.0, 50.0], [50.1, np.nan, 51.7, 49.2, 50.3]])
def test_scattered_stations_with_awkward_names(lat):
    names = [f"$x^{i}^$" for i in range(len(lat))]
    data = make_series(np.ones((1, len(lat))), None, names, lat=lat, lon=np.arange(len(lat)) ** 2)
    ax = maps.domain(data, names[:1])
    ax.figure.canvas.draw()
    assert centres(ax.collections[0])[:, 1] == pytest.approx([x for x in lat if x == x])


def test_each_cell_shows_its_own_pair_unless_masked_or_failed(fits):
    ax = maps.parameter_map(fits, "beta2", mask=np.arange(5) == 1)
    blank, shown = ax.collections[:2]
    assert centres(shown) == pytest.approx(np.column_stack([fits["lon2"], fits["lat2"]])[2:])
    assert shown.get_array().tolist() == fits["estimate"].loc[2:, "beta2"].values.tolist()
    assert (blank.get_facecolor() == 1).all(axis=1).tolist() == [True, False]
    assert ax.lines[0].get_xydata()[0] == pytest.approx([4.25, 50.75])
    assert ax.get_title() == r"$\beta_2$ (mm)"


def test_the_panel_has_every_parameter_even_with_eta_wholly_masked(fits):
    figure = maps.parameter_maps(fits, mask_eta=True)
    figure.canvas.draw()
    assert len({ax.get_title() for ax in figure.axes}) == 8
    assert (
        len(maps.parameter_maps(fits.assign(prob_dependence=fits["n_blocks"] * np.nan)).axes) == 7
    )


def test_the_panel_of_a_copula_maps_its_own_scales(weekly):
    fits = sbgp.fit_pairs(weekly[:, 1:4], "50.5,4.25", method="copula", rng=0, progress=False)
    assert r"$\sigma_2$ (mm)" in {ax.get_title() for ax in maps.parameter_maps(fits).axes}


def test_methods_side_by_side_share_each_colour_scale(fits):
    halved = fits.assign(estimate=fits["estimate"] / 2)
    figure = maps.side_by_side({"ours": fits, "halved": halved}, ["beta1", "eta"])
    beta = fits["estimate"].sel(parameter="beta1")
    for ax in figure.axes[:2]:
        assert ax.collections[1].get_clim() == (beta.min() / 2, beta.max())
    for ax in figure.axes[2:4]:  # no halved w is above 1/2, and one mask serves both
        assert len(ax.collections[1].get_paths()) == 0


def test_no_border_of_belgium_is_drawn_twice():
    (belgium,) = outlines()["Belgium"]
    others = [line for line in basemap.borders() if not np.array_equal(line, belgium)]
    middles = np.concatenate([(line[1:] + line[:-1]) / 2 for line in others])
    assert (KDTree(belgium).query(middles)[0] < 0.03).sum() <= 5  # where other lines join it
    assert KDTree(middles).query([[1.4, 51.15], [6.5, 49.7]])[0].max() < 0.15  # Kent, the Moselle


def test_what_cannot_be_mapped_is_refused(weekly, fits):
    with pytest.raises(ValueError, match="no latitudes"):
        maps.domain(weekly.drop_vars("lat"))
    with pytest.raises(ValueError, match="no latitudes"):
        maps.parameter_maps(fits.drop_vars("distance"))
    with pytest.raises(ValueError, match="one reference site"):
        maps.parameter_maps(fits.drop_attrs())
    with pytest.raises(ValueError, match="choose from"):
        maps.parameter_map(fits, "chi(0.9)")
