"""Making the table of a pair's classes under each form of the model for many sites.

Given the pieces that two sites share, they are independent. Each is above its level v when its own
pieces have N' - v H' > v H - N, so the table needs one sum over the shared pieces and one law of
N' - v H'. Both use a grid of normal scores, and no random numbers.
"""

import numpy as np
from safetensors.numpy import save_file
from scipy.special import ndtri, softmax

from sbgp.aliases import Array, PathLike
from sbgp.files import atomic, stamp
from sbgp.inference.joint import forms

NODES = 160  # for each of two variables; one alone has twenty times as many


def pair_classes(form: forms.Form, share: float) -> Array:
    """Return the chances of the classes cut at `forms.RUNGS`, the lowest first."""
    shared_n, shared_h, shared_weights = _pieces(form, share, 1.0 if form.common else share)
    own_n, own_h, weights = _pieces(form, 1 - share, 0.0 if form.common else 1 - share)
    above = [np.ones(len(shared_weights))]
    for level in form.quantile(-ndtri(forms.RUNGS)):
        own = own_n - level * own_h
        order = np.argsort(own)
        tail = 1 - weights[order].cumsum() + weights[order] / 2
        above.append(np.interp(level * shared_h - shared_n, own[order], tail, left=1, right=0))
    classes = np.maximum(-np.diff(above, axis=0, append=0), 0)
    return np.asarray((classes * shared_weights) @ classes.T)


def _pieces(form: forms.Form, above: float, below: float) -> tuple[Array, Array, Array]:
    """Return nodes and weights for the parts of N and H that have the given masses."""
    parts = [(form.m, above), (form.k, below)]
    varying = [np.isfinite(shape) and mass > 0 for shape, mass in parts]
    z = np.linspace(-5.5, 5.5, NODES if all(varying) else 20 * NODES)
    (n, n_weights), (h, h_weights) = (
        (forms.gamma_quantile(shape * mass, z), softmax(-z * z / 2)) if varies else ([mass], [1.0])
        for (shape, mass), varies in zip(parts, varying, strict=True)
    )
    return np.repeat(n, len(h)), np.tile(h, len(n)), np.outer(n_weights, h_weights).ravel()


def tabulate(path: PathLike = forms.PATH) -> None:
    """Write the table, which takes a quarter of a minute."""
    table = [[pair_classes(form, share) for share in forms.TABULATED] for form in forms.FORMS]
    about = {"nodes": NODES, "remake": "python -m tools.reproduce joint"}
    with atomic(path) as scratch:
        save_file(
            {"classes": np.array(table, np.float32)}, scratch, stamp("joint-table", 1, **about)
        )
