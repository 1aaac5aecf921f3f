"""The library's messages in the words of the command line."""

import re
import shlex

_METHOD = r"method='(neural|exact|mle|nbe|nbe-penalised|copula)'"
_WORDS = {
    _METHOD: r"--method \1",
    r"covariates=\['(season|trend)'\]": r"--covariate \1",
    r"Add 'season' to the covariates": "Add --covariate season",
    r"with the default method, or (?=--method)": "with --method neural or ",
    r"`at` changes that": "--at changes that",
    r"\bat\(((?:year=|value=)?[-+.\de]+)\)": r"--at \1",
    r"make the sample from a dated record with sbgp\.exceedances": (
        "give a file with dates, or name their column with --date-column"
    ),
    r"\bmax_missing\b": "--max-missing",
    r"put NaN there or (?=give --missing)": "",
    r"\bquantile=(\d*\.?\d+)": r"--quantile \1",
    r"pool=False": "--no-pool",
    r"pool=True": "--pool",
    r"; choose a pair$": "; choose two with --pair",
    r"(?<=pair the peaks) (?=with sbgp\.)": " in Python, ",
}
_NAMED_VALUE = re.compile(r"\bat\(\{(['\"])(.*?)\1: ([-+.\de]+)\}\)")


def as_flags(message: str) -> str:
    """Return a message with flags in place of the Python arguments that it mentions.

    Example:
        >>> as_flags("try a higher threshold or method='mle'")
        'try a higher threshold or --method mle'
    """
    for pattern, words in _WORDS.items():
        message = re.sub(pattern, words, message)
    return _NAMED_VALUE.sub(lambda found: f"--at {shlex.quote(f'{found[2]}={found[3]}')}", message)
