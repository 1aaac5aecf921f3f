import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from sbgp.inference.estimate import Estimate
from sbgp.publish import sentences

COLUMNS = ["probability", "lower", "upper", "return_period", "period_lower", "period_upper"]


@pytest.mark.parametrize(
    ("numbers", "ending"),
    [
        ([0.1, 0, 0, 12.4, 7, 33], "once in 12 years on average (90% interval: 7.0 to 33 years)."),
        ([0.1, 0, 0, 970, 150, np.inf], "(90% interval: 150 years to never)."),
        ([0, 0, 0, np.inf, np.inf, np.inf], "whose tails end below these levels."),
        ([0.1, 0.05, 0.2, *[np.nan] * 3], "0.10 per observation (90% interval: 0.050 to 0.20)."),
        ([np.nan] * 6, 'B > 31 mm" has no estimate: too low.'),
    ],
)
def test_the_answer_is_a_true_sentence_for_any_row(known_fit, numbers, ending):
    event = {
        "level1": 30,
        "level2": 31,
        "event": "both",
        "note": "too low" * int(np.isnan(numbers[0])),
    }
    row = pd.Series(event | dict(zip(COLUMNS, numbers, strict=True)))
    assert sentences.answer(known_fit(), row, 0.9).endswith(ending)


def test_runs_make_the_intervals_of_the_papers_model_too_narrow(known_fit):
    assert "too narrow" in sentences.runs(known_fit(), Estimate(0.5, 0.4, 0.6))
    assert "too narrow" not in sentences.runs(known_fit(), Estimate(0.95, 0.8, 1))


def test_what_was_assumed_stays_text_and_repeats_no_warning():
    notes = ["'<b>*a*$x$' was read", "a larger max_missing keeps them"]
    page = MarkdownIt().render(sentences.assumed(notes, ["a larger --max-missing keeps them"]))
    assert "<li>&#x27;&lt;b&gt;*a*$x$&#x27; was read.</li></ul>" in page
