import pytest

from tools.evidence.benchmarks.pairs import many_pairs


def test_the_benchmark_reports_its_three_measurements():
    speed, growth, memory = rows = many_pairs(sites=20, looped=1)
    for row in rows:
        assert row.keys() == {"name", "ours", "baseline", "unit", "target", "method"}
    assert growth["baseline"] == pytest.approx(10 * speed["ours"])
    assert 100 < memory["ours"] < memory["baseline"]
