import json

import pytest

from sbgp.inference.training import DEPARTURES
from tools.evidence import ablation


def test_each_departure_is_left_out_of_some_variant():
    partial = [set(chosen) for chosen in ablation.VARIANTS.values() if chosen]
    assert set().union(*(set(DEPARTURES) - chosen for chosen in partial)) == set(DEPARTURES)


@pytest.mark.slow
def test_a_tiny_ablation_counts_its_samples_and_falls_short_of_the_full_network():
    results = ablation.run(8, (1,), 80, variants=("all", "none"))
    assert results.samples.values.tolist() == [8 * 512, 3 * 32, 512, 2 * 512, 4 * 512]
    full = json.loads(results.full)
    assert (results.loss > full["loss"]).all()
    assert full["product"] == pytest.approx(1, abs=0.1)
