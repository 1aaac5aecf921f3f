"""`sbgp fit`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import WarningMessage

import click

from sbgp.cli import modelling, options, series
from sbgp.errors import SBGPWarning, warn
from sbgp.publish.wording import as_flags

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from sbgp.inference.joint.result import JointFit
    from sbgp.inference.result import Fit

_FORMAT_VERSION = 1
_HELP = f"""Fit a model to two or more series, and print the estimates with intervals.

{options.SOURCES}

Three or more series are fitted together, by one method and without covariates. Ask of them, say,
--at-least 5 --level 40.

\b
Example:
  sbgp fit gauges --pair Lille Orly --season 09-21:12-21 --block 7 \\
      --method copula --levels 30 30
"""


@click.command(cls=series.Command, help=_HELP, short_help="Fit a model to two or more series.")
@series.asking
@options.analysis
@options.gaps
@modelling.model("neural")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of text.")
@click.option("--save", type=options.NEW_FILE, help="Keep the whole fit, for sbgp.load_fit.")
@options.reading
@click.pass_obj
def fit(
    raised: list[WarningMessage],
    sources: tuple[str, ...],
    as_json: bool,
    save: Path | None,
    **chosen: Any,
) -> None:
    """Fit a model to two or more series, and print the estimates with intervals."""
    settings, coverage = series.merged(chosen), chosen["coverage"]
    if save:
        options.check_output(save, [*sources, *chosen["covariates"], chosen["estimator"] or ""])

    from sbgp.publish import routing
    from sbgp.records.blocks import block_maxima
    from sbgp.records.sources import load

    sites = settings["pair"] or settings["sites"]
    data = load(list(sources), sites=sites, progress=options.watched(), **settings["read_options"])
    many = data.sizes["site"] > 2
    settings = routing.for_a_network(settings) if many else routing.for_a_pair(settings)
    maxima = block_maxima(data, settings["block"], settings["season"], settings["max_missing"])
    result, risks = (_fit_network if many else _fit_pair)(maxima, settings)
    if save:
        result.save(save)
    doubts = [str(w.message) for w in raised if issubclass(w.category, SBGPWarning)]
    remarks = _remarks(result, pointed=risks is not None or bool(doubts))
    if as_json:
        whole = _as_object(result, risks, coverage, remarks, doubts)
        click.echo(json.dumps(_strict(whole), indent=2))
    else:
        click.echo(_as_text(result, risks, coverage, remarks))
        printed = "\n".join([*remarks, *result.warnings])
        raised[:] = [warning for warning in raised if str(warning.message) not in printed]


def _fit_pair(
    maxima: "xr.DataArray", settings: dict[str, Any]
) -> "tuple[Any, pd.DataFrame | None]":
    from sbgp.analysis.risk import risk_table
    from sbgp.publish.advice import advice
    from sbgp.publish.settings import choose_method, fit_with
    from sbgp.records.thresholds import exceedances

    model = {name: settings[name] for name in ("estimator", "covariates", "at")}
    usual = "copula" if model["covariates"] else "neural"
    sample = exceedances(maxima, settings["quantile"], settings["thresholds"])
    method = choose_method(settings["method"], model["estimator"], usual)
    result, levels = fit_with(sample, method, settings["seed"], **model), settings["levels"]
    warn(advice(result))
    return result, risk_table(result, levels, settings["coverage"]) if levels else None


def _fit_network(
    maxima: "xr.DataArray", settings: dict[str, Any]
) -> "tuple[Any, pd.DataFrame | None]":
    from sbgp.analysis.joint import fit_joint
    from sbgp.analysis.joint_risk import joint_risk_table
    from sbgp.publish.advice import advice

    model = {name: settings[name] for name in ("quantile", "thresholds", "pool")}
    progress = None if options.watched() else False  # None shows a bar for a long fit only
    result: Any = fit_joint(maxima, rng=settings["seed"], progress=progress, **model)
    warn(advice(result))
    question = {name: settings[name] for name in ("levels", "event", "weights")}
    if not any(question.values()):
        return result, None
    return result, joint_risk_table(result, **question, level=settings["coverage"])


def _remarks(result: "Fit | JointFit", pointed: bool) -> list[str]:
    """Return the fit's remarks; if `pointed`, the paper's model mentions the copula once."""
    from sbgp.inference.result import TO_COPULA

    said = any(TO_COPULA in text for text in (*result.remarks, *result.warnings))
    papers = result.method not in ("copula", "joint")
    return [*result.remarks, *[TO_COPULA] * (pointed and papers and not said)]


def _as_text(result: Any, risks: "pd.DataFrame | None", coverage: float, remarks: list[str]) -> str:
    from sbgp.analysis.risk import readable

    footing = "\n".join([*result.remarks, *(f"Warning: {text}" for text in result.warnings)])
    estimates = result.describe(coverage).removesuffix(footing).rstrip()
    notes = [*remarks, *(f"Warning: {message}" for message in result.warnings)]
    parts = [estimates, "\n".join(map(as_flags, notes))]
    for row in [] if risks is None else readable(risks, result.sample).to_dict("records"):
        event = row.pop("Event")
        cells = [f"  {name:<22} {text}" for name, text in row.items() if text]
        parts.append("\n".join([event, *cells]))
    return "\n\n".join(filter(None, parts))


def _as_object(
    result: Any,
    risks: "pd.DataFrame | None",
    coverage: float,
    remarks: list[str],
    doubts: list[str],
) -> dict[str, Any]:
    sample = result.sample
    return (_network_keys if result.method == "joint" else _pair_keys)(result, coverage) | {
        "method": result.method,
        "names": sample.names,
        "units": sample.units,
        "synthetic": sample.synthetic,
        "coverage": coverage,
        "details": result.details,
        "risk": [] if risks is None else risks.to_dict("records"),
        "remarks": [as_flags(text) for text in remarks],
        "warnings": [as_flags(text) for text in dict.fromkeys(doubts)],
    }


def _pair_keys(result: "Fit", coverage: float) -> dict[str, Any]:
    from sbgp.files import stamp
    from sbgp.publish.settings import climate_of, covariates_of

    return stamp("fit-summary", _FORMAT_VERSION) | {
        "covariates": covariates_of(result),
        "at": climate_of(result),
        "n_exceedances": len(result.sample),
        "n_blocks": result.sample.n_blocks,
        "blocks_per_year": result.region.blocks_per_year,
        "quantile": result.sample.quantile,
        "thresholds": result.sample.thresholds.tolist(),
        "parameters": result.summary(coverage).to_dict("index"),
    }


def _network_keys(result: "JointFit", coverage: float) -> dict[str, Any]:
    from sbgp.files import stamp

    blocks, ends = result.sample.blocks, {"estimate": "", "lower": "_lower", "upper": "_upper"}
    return stamp("joint-summary", _FORMAT_VERSION) | {
        "n_exceedances": int((blocks > result.thresholds).any(axis=1).sum()),
        "n_blocks": len(blocks),
        "blocks_per_year": result.sample.blocks_per_year,
        "quantile": result.details["quantile"],
        "thresholds": result.thresholds.tolist(),
        "parameters": {
            f"{name}{place}": {end: site[name + suffix] for end, suffix in ends.items()}
            for place, site in enumerate(result.summary(coverage).to_dict("records"), 1)
            for name in ("xi", "sigma")
        },
        "pooled": result.pooled,
        "weather": result.weather().to_dict("records"),
    }


def _strict(value: Any) -> Any:
    """Put null for NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {name: _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
