from tools.evidence.benchmarks.kernel import exact_law


def test_the_rows_state_their_targets_and_methods():
    rows = exact_law(simulated=300_000, repeats=1)
    assert [row["target"] for row in rows] == [0.5, 0.1]
    for row in rows:
        assert set(row) == {"name", "ours", "baseline", "unit", "target", "method"}
        assert "300,000 points" in row["method"]
