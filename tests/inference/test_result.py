import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sbgp
from sbgp.distributions import empirical
from sbgp.inference.estimate import Estimate


def test_the_summary_is_the_central_interval_of_the_draws(known_fit):
    fit = replace(known_fit(), draws=np.arange(1.0, 1000)[:, None] * np.ones(7))
    summary = fit.summary(level=0.9)
    assert list(summary.index) == ["eta", "xi1", "xi2", "beta1", "beta2", "sigma_t", "w"]
    assert summary.loc["w"].to_dict() == {"estimate": 0.7, "lower": 50, "upper": 950}
    assert "90% intervals" in fit.describe(0.9)
    with pytest.raises(ValueError, match="such as 0.95"):
        fit.summary(level=95)


def test_infinite_draws_give_an_infinite_end():
    assert Estimate.from_draws(2, [1, 2, 3, np.inf, np.inf]) == (2, 1, np.inf)


def test_the_chi_curve_agrees_with_simulation(known_fit):
    fit, q = known_fit(), [0.5, 0.9]
    simulated = empirical.chi_curve(fit.model.rvs(200_000, rng=0), q)
    np.testing.assert_allclose(fit.chi_curve(q), [simulated] * 3, atol=0.01)


def test_names_stay_text_in_html(known_fit):
    fit = replace(known_fit(names=("<b>x</b>", "$y")), warnings=("<script>",))
    assert "&lt;b&gt;x&lt;/b&gt;" in fit._repr_html_()
    assert "<script>" not in fit._repr_html_()


@pytest.mark.parametrize("bare", [False, True])
def test_a_saved_fit_reopens_whole(known_fit, tmp_path, bare):
    fit = known_fit(spread=0.1, names=("Liège", '"B"'), notes=("A note.",), synthetic=True)
    fit = replace(fit, warnings=("A doubt.",), details={"loglik": -1.5, "remarks": ["So."]})
    if bare:
        fit = replace(fit, sample=sbgp.Exceedances(fit.sample.excesses))
    fit.save(tmp_path / "fit.json")
    reopened = sbgp.load_fit(tmp_path / "fit.json")
    np.testing.assert_equal(vars(reopened.sample), vars(fit.sample))
    np.testing.assert_equal(vars(reopened) | {"sample": 0}, vars(fit) | {"sample": 0})
    assert repr(reopened) == repr(fit)


def test_a_file_of_format_version_one_still_opens():
    fit = sbgp.load_fit(Path(__file__).with_name("synthetic_fit_v1.json"))
    assert fit.sample.synthetic
    assert fit.sample.names == ("Brussels", "Nivelles")
    assert fit.sample.exceeds.sum() == len(fit.sample)
    assert fit.draws.shape == (40, 7)
    period = fit.return_period((20, 20))
    assert period.estimate == pytest.approx(1 / (13 * fit.probability((20, 20)).estimate))


def test_other_files_are_refused(known_fit, tmp_path):
    path = tmp_path / "fit.json"
    known_fit().save(path)
    whole = json.loads(path.read_text())
    for text, cause in [
        (json.dumps(whole | {"format_version": "4"}), "format version 4"),
        (json.dumps(whole)[:500], "damaged"),
        (json.dumps({key: whole[key] for key in whole if key != "draws"}), "draws"),
        ("[1, 2]", "not an sbgp fit"),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            sbgp.load_fit(path)
