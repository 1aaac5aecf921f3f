import pytest

from sbgp.publish.routing import is_network


@pytest.mark.parametrize(
    ("settings", "many"),
    [
        ({}, False),
        ({"source": "flanders"}, False),  # Brussels and Nivelles
        ({"source": "unread.csv", "levels": [30, 30]}, False),
        ({"source": "unread.csv", "sites": ["a", "b"]}, False),
        ({"source": "unread.csv", "sites": ["a", "b", "c"]}, True),
        ({"source": "unread.csv", "pool": False}, True),
        ({"source": "synthetic", "levels": [[30]]}, True),
    ],
)
def test_the_settings_choose_the_report_where_they_can(settings, many):
    assert is_network(settings) == many


@pytest.mark.parametrize("columns", [2, 3])
def test_otherwise_the_data_choose(tmp_path, columns):
    rows = [list("abc"), list("123"), list("456")]
    (tmp_path / "x.csv").write_text("\n".join(",".join(row[:columns]) for row in rows))
    assert is_network({"source": str(tmp_path / "x.csv"), "levels": [[5]]}) == (columns == 3)
