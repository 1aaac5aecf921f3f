"""`sbgp train`."""

from pathlib import Path
from typing import Any

import click

from sbgp.cli import options

NETWORKS = ("neural", "nbe", "nbe-penalised")


@click.command()
@click.option("--method", default="neural", type=click.Choice(NETWORKS), help="Which network.")
@click.option("--out", "-o", required=True, type=options.NEW_FILE, help="The file to write.")
@click.option(
    "--recipe",
    default="book",
    type=click.Choice(["book", "published"]),
    help="'published' trains an nbe method as the paper describes it, which needs a GPU.",
)
@click.option("--steps", type=int, help="Gradient steps.")
@click.option("--rate", type=float, help="Highest learning rate.")
@click.option("--simulations", type=int, help="Simulated samples (neural only).")
@click.option("--penalty", type=float, help="Weight of the penalty on eta (nbe methods only).")
@click.option("--seed", type=int, help="Seed of the simulations and the first weights.")
@click.option("--xi", nargs=2, type=float, metavar="LOW HIGH", help="Prior: the tail indices.")
@click.option(
    "--shift",
    nargs=2,
    type=float,
    metavar="LOW HIGH",
    help="Prior: the relative shift (neural only).",
)
@click.option("--dependence", type=float, help="Prior: the probability that eta is 1.")
@click.option("--sizes", nargs=2, type=int, metavar="LOW HIGH", help="Numbers of exceedances.")
@click.option("--checkpoint", type=options.FOLDER, help="Where progress is kept, to resume.")
@click.option("--cpu", "device", flag_value="cpu", default=None, help="Leave any GPU unused.")
def train(method: str, out: Path, **chosen: Any) -> None:
    """Train a network of your own, for use with --estimator.

    Settings that you leave out are those of the package's own network, or of the recipe.

    \b
    Example:
      sbgp train --xi 0.01 0.3 --sizes 50 500 --checkpoint out/training -o rain.safetensors
      sbgp train --method nbe-penalised -o mine.safetensors
    """
    options.check_output(out)
    if chosen["shift"] and method != "neural":
        raise click.UsageError("--shift belongs to the prior of --method neural.")

    from sbgp.inference import training
    from sbgp.inference.prior import PaperPrior, Prior

    ranges = {name: chosen.pop(name) for name in ("xi", "shift", "dependence", "sizes")}
    prior = (Prior if method == "neural" else PaperPrior)(**options.given(ranges))
    training.train(method, out, prior=prior, progress=options.watched(), **chosen)
    click.echo(f"Wrote {out}. Give it as --estimator, with --method {method}.")
