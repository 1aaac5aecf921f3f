"""What the report of a pair says beside its answer."""

import re
from html import unescape
from pathlib import Path

import pytest

from sbgp.cli.main import main

BUOY = Path(__file__).parents[1] / "records/inputs/short_gaps/buoy.csv"


def sections(page, *words):
    assert main(["report", *map(str, words), "-o", str(page)]) == 0
    parts = re.split(r"<h2>(.*?)</h2>", page.read_text(encoding="utf-8"))[1:]
    texts = (" ".join(unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts[1::2])
    return dict(zip(parts[::2], texts, strict=True))


@pytest.mark.slow
def test_lost_storms_stand_beside_the_answer_and_among_what_was_read(tmp_path):
    found = sections(tmp_path / "r.html", BUOY, "--block", 1, "--max-missing", 0)
    assert "up to 8.4 where the rest reach 3.37" in found["The answer"]
    assert "a larger --max-missing" in found["The answer"]
    assert "Missing 0.25% none Largest 8.4 (2011-01-25 12:00) 27" in found["What was read"]
    assert " ".join(found.values()).count("count as missing") == 1


@pytest.mark.slow
@pytest.mark.needs("gauges")
def test_a_tail_that_drifts_is_said_to_beside_the_answer(tmp_path):
    found = sections(tmp_path / "r.html", "gauges", "--pair", "Perpignan", "Lille", "--block", 7)
    before_the_tables = found["The answer"].split("Estimates and")[0]
    assert "It depends on the threshold" in before_the_tables
    assert re.search(r"tail of Perpignan grows lighter.*Try --quantile 0\.9", before_the_tables)
    assert "These levels depend on the threshold" in found["The answer"]
