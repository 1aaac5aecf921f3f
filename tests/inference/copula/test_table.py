import numpy as np
import pytest
from safetensors import safe_open

from sbgp.inference.copula import dependence, table
from tools.evidence import tabulation

S1 = np.array([1, 0.5, 0.1, 0.01, 1, 0.3, 0.05])
S2 = np.array([1, 0.5, 0.1, 0.01, 0.3, 0.01, 0.04])


@pytest.fixture(scope="module")
def latent():
    return dependence.latent_of(np.random.default_rng(0).standard_normal((200, 4)))


def test_the_table_agrees_with_the_exact_law(latent):
    theta = np.column_stack([latent[:, :2], table.sigma_t(latent), latent[:, 3]])
    errors = np.abs(np.log(table.tail(latent, S1, S2) / tabulation.exact_tail(theta, S1, S2)))
    assert np.median(errors) < 0.01 and np.quantile(errors, 0.99) < 0.1


def test_the_committed_code_makes_a_table_like_the_stored_one(tmp_path, monkeypatch):
    monkeypatch.setattr(tabulation, "GRID", (2, 2, 4, 3))
    tabulation.tabulate(tmp_path / "small.safetensors")
    node = table.from_cube(np.array([[1, 0, 2 / 3, 0.5]]))  # a node of both grids
    stored = table.tail(node, S1, S2)
    monkeypatch.setattr(table, "_arrays", lambda: table.load_file(tmp_path / "small.safetensors"))
    assert table.tail(node, S1, S2) == pytest.approx(stored, rel=0.01)


def test_the_table_is_small_and_says_how_to_remake_it():
    assert table.PATH.stat().st_size < 5e6
    with safe_open(table.PATH, "numpy") as file:
        assert file.metadata()["remake"].endswith("reproduce copula")


def test_it_is_the_tail_of_a_copula(latent):
    s = np.geomspace(1e-6, 1, 25)
    s1, s2 = np.meshgrid(s, s, indexing="ij")
    tails = table.tail(latent, s1, s2).reshape(-1, *s1.shape)
    assert tails == pytest.approx(tails.swapaxes(1, 2), rel=1e-5)
    assert (tails <= np.minimum(s1, s2)).all() and (tails > 0).all()
    assert (np.diff(tails, axis=1) > -0.02 * tails[:, 1:]).all()
    assert tails[:, -1, -1] == pytest.approx(latent[:, 2], rel=0.05)


@pytest.mark.parametrize("eta", [0.5, 0.75, 1])
def test_beyond_the_table_it_follows_the_limiting_power(eta):
    s = np.array([1e-8, 1e-12])
    slope = np.diff(np.log(table.tail([eta, 1, 0.5, 0.6], s, s)[0])) / np.diff(np.log(s))
    assert 1 / slope[0] == pytest.approx(eta, abs=0.03)


@pytest.mark.parametrize("k", [2, 7])
def test_all_ways_of_reading_agree(latent, k):
    rows = np.arange(len(latent))[:, None]
    assert table.Surfaces(latent)(rows, S1[:k], S2[:k]) == pytest.approx(
        table.tail(latent, S1[:k], S2[:k]), rel=1e-4
    )
