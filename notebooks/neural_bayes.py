# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The neural Bayes estimator
#
# The sBGP model is easy to simulate and hard to write down. The paper turns that to its advantage:
# it simulates many samples from known parameters, and teaches a neural network to guess the
# parameters from the sample. In this chapter we write that network, make it fast enough to train in
# about a minute, and bootstrap it. All data here are synthetic.
#
# - How can a network estimate parameters without a likelihood?
# - Why should it estimate the product $\beta_j\xi_j$, and not its two factors?
# - How can it be trained without a GPU?
# - Where do its intervals come from, and where do we depart from the paper?

# %% tags=["parameters"]
own_steps = 2000  # training steps of the network written in this chapter
steps = 120  # steps of the package's `train`; a full run has 16000
penalty = 0.5  # weight of the penalty on eta; 0 gives the plain estimator
out = None  # a file in which `train` saves its network
checkpoint = None  # a folder from which an interrupted `train` resumes
device = "cpu"  # where `train` runs; "cuda" for a GPU
n = 500  # size of the synthetic samples on which the networks are tried
seed = 0  # seed of the training and of the samples

# %% tags=["hide-input"]
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from scipy.stats import rankdata
from torch import nn
from torch.nn.functional import softplus

import sbgp
from sbgp.analysis.prior_sensitivity import flat_in_beta
from sbgp.distributions.parameters import TAIL_NAMES
from sbgp.inference.training import shipped as package_network
from sbgp.inference.training import train
from sbgp.notebook import caught, commentary, record, setup, show, table
from sbgp.plots import estimators as plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "neural_bayes")

# %% [markdown]
# ## Estimation as regression
#
# Draw parameters $\theta=(\eta,\xi_1,\xi_2,\beta_1,\beta_2,\sigma_T,w)$ from a prior, and then a
# sample $\boldsymbol Y_{1:n}$ from the model. Of all functions $\hat\theta$ of the sample, the one
# with the smallest mean squared error,
#
# $$
# \mathbb E\,\bigl\|D^{-1}\{\theta-\hat\theta(\boldsymbol Y_{1:n})\}\bigr\|^2,
# $$
#
# is the posterior mean. (The diagonal matrix $D$ puts the parameters on comparable scales.) So we
# can find the posterior mean by *regressing* parameters on simulated samples, with no likelihood
# at all. When the regression function is a neural network, the result is a **neural Bayes
# estimator** {cite:p}`sainsburydale2024`. Training is slow but happens once, and after it an
# estimate takes a millisecond. The cost is said to be *amortised*.
#
# ## The prior
#
# The network learns only what the prior shows it. The paper makes $\eta$ equal to 1 with
# probability 0.1, and otherwise uniform on $(1/2,1)$. One tail index is uniform up to $1/2$, and
# the other is uniform on the range that Proposition 3.4 then leaves open. The remaining parameters
# are uniform too. As printed, the second index has no upper bound ({doc}`paper_notes`), so we keep
# both between 0.01 and 0.5, and toss a coin for which comes first.

# %%
rng = np.random.default_rng(seed)
ETA, XI, BETA, SIGMA_T, W = 0, [1, 2], [3, 4], 5, 6  # the columns of theta


def prior(m):
    eta = np.where(rng.random(m) < 0.1, 1, rng.uniform(0.5, 1, m))
    first = rng.uniform(0.01, 0.5, m)
    ratio = 2 - 1 / eta  # the smallest ratio of the indices that eta allows
    low, high = np.clip([first * ratio, first / ratio], 0.01, 0.5)
    second = rng.uniform(low, high)
    xi = rng.permuted([first, second], axis=0)
    beta = rng.uniform(0, 1000, (2, m))
    sigma_t, w = rng.random((2, m))
    return np.column_stack([eta, *xi, *beta, sigma_t, w])


# %% tags=["hide-input"]
theta = prior(3000)
fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 2.8))
etas = {"prior": theta[:, 0]}
plots.marginal_draws(etas, [style.DATA], left, r"$\eta$", atom=True)
points = right.scatter(*theta[:, 1:3].T, 4, theta[:, 0], linewidths=0)
right.set(xlabel=r"$\xi_1$", ylabel=r"$\xi_2$", aspect="equal")
fig.colorbar(points, label=r"$\eta$")
show(
    fig,
    "fig-nbe-prior",
    caption=r"""The prior. Left: $\eta$, with a bar beyond 1 for the probability
    of exactly 1. Right: the tail indices, which must be close for $\eta$ to be
    large.""",
    alt="A flat histogram, and a square of points, brightest on its diagonal.",
)


# %% [markdown]
# To simulate, we turn $(\eta,\xi_1,\xi_2)$ back into the three gamma shapes, using
# $\alpha+\alpha_j=1/\xi_j$ and $\alpha=(2-1/\eta)\max_j 1/\xi_j$. The rest is the construction of
# {doc}`distribution`, for many sets of parameters at once.


# %%
def simulate(theta, n):
    """Return one sample of n rows for each row of theta: shape (m, n, 2)."""
    theta = theta[:, None]  # the same parameters for every row of a sample
    xi, beta = theta[..., XI], theta[..., BETA]
    eta, sigma_t, w = (theta[..., [column]] for column in (ETA, SIGMA_T, W))
    alpha = (2 - 1 / eta) / xi.min(axis=2, keepdims=True)
    alpha_j = np.maximum(1 / xi - alpha, 0)
    shared, own = (len(theta), n, 1), (len(theta), n, 2)
    e = w * rng.exponential(size=shared) + (1 - w) * rng.exponential(size=own)
    g = rng.gamma(alpha, size=shared) + rng.gamma(alpha_j, size=own)
    t = rng.normal(0, sigma_t, own)
    return beta * (e / g - (t.max(axis=2, keepdims=True) - t))


# %% [markdown]
# ## The paper's network
#
# A sample is a set: its rows have no order, and their number varies. The *DeepSets* form
# {cite:p}`zaheer2017` respects both. One network, $\psi$, turns each row into 128 features. These
# are averaged over the rows, and a second network, $\phi$, turns the averages into estimates:
#
# $$
# \hat\theta=\phi\Bigl(\frac1n\sum_{i=1}^n\psi(\boldsymbol Y_i),\ \hat\chi\Bigr).
# $$

# %% tags=["hide-input"]
show(
    plots.deep_sets(plt.subplots(figsize=(style.WIDTH, 2.7))[1]),
    "fig-nbe-diagram",
    caption=r"""The network, with the widths of its layers. Every row passes
    through the same $\psi$. An average over rows cannot see ranks, so
    $\hat\chi(q)$ goes straight to $\phi$.""",
    alt="Rows pass through psi to a mean, which joins chi on the way to phi.",
)


# %% [markdown]
# Two statistics come from the ranks. With $U_i$ the smaller of row $i$'s two ranks, divided by
# $n+1$, the empirical $\chi(q)$ is the share of the $U_i$ above $q$, divided by $1-q$. The Hill
# estimate of $\eta$, which the loss will need, is the mean excess of $-\log(1-U_i)$ in its top
# tenth.

# %%
LEVELS = np.array([0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98])


def tensor(values):
    return torch.as_tensor(values, dtype=torch.float32)


def from_ranks(y):
    n = y.shape[1]
    u = np.minimum(*(rankdata(y[..., j], axis=1) for j in (0, 1))) / (n + 1)
    chi = np.column_stack([(u > q).mean(axis=1) / (1 - q) for q in LEVELS])
    logs, k = np.sort(-np.log(1 - u)), n // 10
    hill = logs[:, n - k :].mean(axis=1) - logs[:, n - k - 1]
    return tensor(chi), tensor(hill)


# %% [markdown]
# Here is the network as the paper describes it. Its last lines keep each output in its range, with
# a sigmoid for $\eta$ and $w$, and a softplus for the five positive parameters.


# %%
def layers(*widths):
    return [
        m for a, b in pairwise(widths) for m in (nn.Linear(a, b), nn.ReLU())
    ]


class DeepSets(nn.Module):
    def __init__(self):
        super().__init__()
        self.psi = nn.Sequential(*layers(2, 64, 64, 128, 128))
        self.phi = nn.Sequential(*layers(136, 128, 64, 64), nn.Linear(64, 7))

    def forward(self, y, chi):
        means = self.psi(y).mean(dim=1)
        outputs = self.phi(torch.cat([means, chi], dim=1))
        eta, positive, w = outputs.split([1, 5, 1], dim=1)
        eta = (1 + eta.sigmoid()) / 2
        return torch.cat([eta, softplus(positive), w.sigmoid()], dim=1)


# %% [markdown]
# The plain loss is the squared error, with $D$ holding roughly the prior's standard deviations.
# When $w$ is small the data say little about $\eta$, so the paper's **penalised** estimator adds a
# term that draws $\hat\eta$ towards the Hill estimate:
#
# $$
# \lambda\,D_{11}^{-2}\,(\hat\eta-\hat\eta_{\text{Hill}})^2,\qquad\lambda=\tfrac12 .
# $$
#
# Each step of training simulates 32 new samples of 100 to 1,000 rows, and lets Adam lower their
# mean loss a little. We take the first twenty steps.

# %%
D = tensor([0.16, 0.14, 0.14, 289, 289, 0.29, 0.29])


def loss(scaled_errors, eta, hill):
    from_hill = (eta - hill) / D[ETA]
    return scaled_errors.square().sum(dim=1) + penalty * from_hill.square()


torch.manual_seed(seed)
on_rows = DeepSets()
adam = torch.optim.Adam(on_rows.parameters(), lr=1e-4)
rows = 0
for _ in range(20):
    theta = prior(32)
    y = simulate(theta, rng.integers(100, 1001))
    chi, hill = from_ranks(y)
    guess = on_rows(tensor(y), chi)
    adam.zero_grad()
    loss((guess - tensor(theta)) / D, guess[:, ETA], hill).mean().backward()
    adam.step()
    rows += y.size // 2
print(f"{20 * 32} samples sent {rows:,} rows through psi")

# %% [markdown]
# That is the whole method, and the paper ran it for an hour on a GPU. On an ordinary processor it
# is slow, because every row of every sample passes through $\psi$. We shall keep the layers, the
# prior and the penalty, and change what the network is asked for and how it meets the data.
#
# ## The ridge
#
# A typical excess in margin $j$ has the size $\beta_j\xi_j$. A few hundred exceedances fix this
# product well, but say much less about $\xi_j$, above all when the tail is light, as it is for
# rain. To see what follows, we borrow the posterior of the next chapter for one rain-like sample,
# under the paper's flat prior for $\beta_j$.

# %%
rain = sbgp.SBGP.from_tail(0.85, 0.1, 0.1, 50, 60, 0.03, 0.9)
with caught():
    posterior = flat_in_beta(sbgp.fit(rain.rvs(300, rng=seed), rng=seed))
draws = pd.DataFrame(posterior.draws, columns=TAIL_NAMES)
xi, beta = draws.xi1, draws.beta1

product = np.exp(np.log(beta * xi).mean())
print(f"true beta xi: {rain.beta1 * rain.xi1:.1f}")
print(f"geometric mean of beta xi: {product:.1f}")
print(f"mean of beta times mean of xi: {beta.mean() * xi.mean():.1f}")

# %% tags=["hide-input"]
assert not at_defaults or beta.mean() * xi.mean() > 1.25 * product
fig, ax = plt.subplots(figsize=(0.75 * style.WIDTH, 3.2))
look = {"color": style.MUTED, "linewidths": 0}
ax.scatter(xi, beta, 5, label="posterior draws", **look)
marks = [
    (xi.mean(), beta.mean(), "X", style.ACCENT, "separate means"),
    (xi.mean(), product / xi.mean(), "o", style.MODEL, "from the product"),
    (rain.xi1, rain.beta1, "+", style.TRUTH, "truth"),
]
for across, up, marker, colour, label in marks:
    ax.plot(across, up, marker, color=colour, ms=8, label=label)
ax.set(xlabel=style.LABELS["xi1"], ylabel=style.LABELS["beta1"])
ax.set(xlim=(0, np.quantile(xi, 0.995)), ylim=(0, 3 * beta.mean()))
ax.legend()
style.mark_synthetic(ax)
show(
    fig,
    "fig-nbe-ridge",
    caption=r"""The posterior of $\xi_1$ and $\beta_1$ lies along a hyperbola.
    Its centre of gravity, at which the squared error aims, lies off it. The
    highest draws are beyond the top of the picture.""",
    alt="Points along a falling curve, and a cross above the curve.",
)

# %% [markdown]
# The posterior is a curved ridge, $\beta\approx c/\xi$, and the mean of points on a curve lies
# inside the bend. By Jensen's inequality,
#
# $$
# \mathbb E\beta\;\mathbb E\xi\approx c\;\mathbb E(1/\xi)\;\mathbb E\xi\;>\;c .
# $$
#
# Each of the two means is the best estimate of its own parameter, but together they describe rain
# that is too heavy, which the data rule out. The smaller gap between the ridge and the truth is
# chance, and changes sign from sample to sample. The excess of the means belongs to the loss, and
# no training removes it. We therefore let the network estimate $\xi_j$ and $\log(\beta_j\xi_j)$,
# and find $\beta_j$ by division. The paper itself compares its models by nearly this product
# ({doc}`other_models`).
#
# ## From rows to bins
#
# Raw data range over many orders of magnitude, which makes learning slow, and they tie a network to
# one unit. So we first divide each margin by a typical positive excess. We take the squared mean of
# their square roots, which a single huge value moves less than it moves the mean.
#
# Now notice that $\psi$ is a function of just two numbers. We can tabulate it on a grid and
# interpolate. If row $i$ lies at $(a_i,b_i)$, and $h(t)=\max(1-2|t|,0)$ is the tent that reaches
# from one node to its neighbours half a unit away, then
#
# $$
# \begin{aligned}
# \frac1n\sum_i\psi(a_i,b_i)&\approx\sum_{k,l}p_{kl}\,\psi(t_k,t_l),\\
# p_{kl}&=\frac1n\sum_i h(a_i-t_k)\,h(b_i-t_l).
# \end{aligned}
# $$
#
# The shares $p_{kl}$ are a smoothed histogram of the sample. The nodes $(t_k,t_l)$ are the same for
# all samples, so a step sends only them through $\psi$, however many samples it has.
#
# The grid should be fine where the density changes abruptly, which is where a margin crosses zero
# and along the diagonal. For $a$ we therefore take the smaller value of a scaled row, and for $b$
# the difference of its positive parts. Both pass through $\operatorname{asinh}(x/0.05)$, which is
# linear within a twentieth of a typical excess and logarithmic beyond.

# %%
AXIS = torch.linspace(-8, 8, 33)
NODES = torch.cartesian_prod(AXIS, AXIS)


def tents(x):
    place = torch.asinh(x / 0.05).clamp(AXIS[0], AXIS[-1])
    return (1 - 2 * (place[..., None] - AXIS).abs()).relu()


def binned(y):
    """Return each sample's shares of the nodes, and its two scales."""
    y = tensor(y)
    scale = (y.relu().sqrt().sum(dim=1) / (y > 0).sum(dim=1)) ** 2
    first, second = (y / scale[:, None]).unbind(dim=2)
    a = tents(torch.minimum(first, second))
    b = tents(first.relu() - second.relu())
    return (a.mT @ b).flatten(1) / y.shape[1], scale


# %% tags=["hide-input"]
y = rain.rvs(1000, rng=seed)
shares, scale = binned(y[None])
fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3))
left.scatter(*(y / scale.numpy()).T, 4, color=style.DATA, linewidths=0)
left.set(xlabel="first margin, scaled", ylabel="second margin, scaled")
left.set_aspect("equal")
style.mark_synthetic(left)
image = right.pcolormesh(AXIS, AXIS, shares.view(33, 33).T, cmap="Greys")
right.set(xlabel="$a$: smaller value", ylabel="$b$: difference", aspect="equal")
fig.colorbar(image, label="share of the rows")
show(
    fig,
    "fig-nbe-bins",
    caption="""A rain-like sample of 1,000 rows, and its shares of the 1,089
    nodes. Rows with a negative margin lie on the left. Near $a=0$ and $b=0$ the
    cells are so narrow that few rows fall in each.""",
    alt="Points along a diagonal, and a grid of grey squares.",
)

# %% [markdown]
# The new network has the same layers, and pools by one matrix product. The pooled features differ
# little from sample to sample, so we standardise them in each batch. The outputs are now in units
# of the scales. Dividing by 4 and by 2 only starts $\xi_j$ and $\sigma_T$ near the middle of their
# priors, and the floor of 0.001 keeps $\beta_j$ finite.


# %%
class Binned(DeepSets):
    def __init__(self, standardise):
        super().__init__()
        self.standardise = standardise

    def forward(self, shares, chi):
        means = shares @ self.psi(NODES)
        outputs = self.phi(self.standardise(torch.cat([means, chi], dim=1)))
        eta, xi, log_product, sigma_t, w = outputs.split([1, 2, 2, 1, 1], 1)
        eta, w = (1 + eta.sigmoid()) / 2, w.sigmoid()
        xi, sigma_t = softplus(xi) / 4 + 0.001, softplus(sigma_t) / 2
        return torch.cat([eta, xi, log_product.exp() / xi, sigma_t, w], dim=1)


# %% [markdown]
# ## The loss on scaled data
#
# Two of the scaled errors change. That of $\beta_j$ becomes the error of $\log(\beta_j\xi_j)$,
# with 0.4 as its entry of $D$. That of $\sigma_T$ is measured relative to the estimate, since the
# paper's configurations and fits all lie near the bottom of its prior:
#
# $$
# \frac1{0.4}\log\frac{\beta_j\xi_j}{\hat\beta_j\hat\xi_j}
# \qquad\text{and}\qquad
# \frac{\hat\sigma_T-\sigma_T}{0.58\,(\hat\sigma_T+0.03)} .
# $$
#
# Adding 0.03 keeps the divisor away from zero, and 0.58 is the ratio of the prior's spread to its
# mean. We take no gradient through the divisor, so the posterior mean is still the best answer, and
# the network is only told where to be precise.
#
# One more factor is needed, and it is easy to miss. Scaled data have forgotten their unit, so a
# regression on them behaves as if the prior were flat in $\log\beta_j$, however $\beta_j$ was
# drawn. The paper's prior is flat in $\beta_j$. We restore it by weighting each sample by
# $\beta_1\beta_2$, divided by its estimate to keep it near 1, and capped at 50 so that no sample
# swamps a step. The weight is wild while the network is untrained, so an exponent brings it in over
# the first third of the training.


# %%
def scaled_loss(guess, truth, hill, progress):
    ratio = truth / guess
    errors = (guess - truth) / D
    errors[:, BETA] = (ratio[:, XI] * ratio[:, BETA]).log() / 0.4
    shift, true_shift = guess[:, SIGMA_T], truth[:, SIGMA_T]
    errors[:, SIGMA_T] = (shift - true_shift) / (shift.detach() + 0.03) / 0.58
    exponent = min(3 * progress, 1)
    weight = ratio[:, BETA].detach().prod(dim=1) ** exponent
    return (weight.clamp(max=50) * loss(errors, guess[:, ETA], hill)).mean()


# %% [markdown]
# ## Training
#
# Simulating a sample now costs more than learning from it, so we simulate a stock of them first,
# and use each about eight times.


# %%
def examples(m):
    theta = prior(m)
    y = simulate(theta, rng.integers(100, 1001))
    shares, scale = binned(y)
    truth = tensor(theta)
    truth[:, BETA] /= scale
    return shares, *from_ranks(y), truth


groups = [examples(32) for _ in range(own_steps)]
stock = [torch.cat(parts) for parts in zip(*groups, strict=True)]

# %% [markdown]
# Much of what a sample says lies in small contrasts between its features, which gradient descent
# finds slowly. The *Muon* optimiser {cite:p}`jordan2024` helps by stepping equally far in every
# direction. It averages the recent gradients of a layer's matrix, and then sets all singular values
# of that average to about 1. Its authors' polynomial does so in a few matrix products.


# %%
def orthogonal(matrix):
    x = matrix / matrix.norm()
    for _ in range(4):
        gram = x.T @ x
        x = 3.4445 * x + x @ (2.0315 * gram @ gram - 4.775 * gram)
    return x


@torch.no_grad()
def muon_step(averages, rate):
    for matrix, average in averages.items():
        average.lerp_(matrix.grad, 0.05)  # remembers about 20 steps
        matrix -= rate * orthogonal(average)


# %% [markdown]
# Muon moves the six matrices between hidden layers, and Adam moves the rest. Both rates rise over
# the first fiftieth of the steps and then fall to zero, and a gradient longer than 5 is shortened.
# Each step learns from 256 samples of the stock.

# %%
own = Binned(nn.BatchNorm1d(136, affine=False, momentum=0.02))
hidden = [p for p in own.parameters() if p.ndim == 2 and min(p.shape) >= 64]
averages = {matrix: torch.zeros_like(matrix) for matrix in hidden}
adam = torch.optim.Adam(p for p in own.parameters() if p not in averages)
history = []
for step in range(own_steps):
    progress = step / own_steps
    chosen = torch.randint(32 * own_steps, (256,))
    shares, chi, hill, truth = (part[chosen] for part in stock)
    value = scaled_loss(own(shares, chi), truth, hill, progress)
    own.zero_grad()
    value.backward()
    nn.utils.clip_grad_norm_(own.parameters(), 5)
    pace = min(50 * progress, 1 - progress)
    muon_step(averages, 0.012 * pace)
    adam.param_groups[0]["lr"] = 0.006 * pace
    adam.step()
    history.append(value.item())


@torch.no_grad()
def estimate(network, y):
    shares, scale = binned(y)
    chi, _ = from_ranks(y)
    theta = network.eval()(shares, chi)
    theta[:, BETA] *= scale
    return theta.numpy()


# %% [markdown]
# The package's networks, `"nbe"` and `"nbe-penalised"`, have this very form, with the
# standardisation absorbed into the first layer of $\phi$. With their weights loaded into our class,
# it gives their estimates. The package itself keeps $\psi$ as a table, and needs no torch to fit.

# %%
truth = prior(500)
samples = simulate(truth, n)
plain, penalised = package_network("nbe"), package_network("nbe-penalised")

borrowed = Binned(nn.Identity())
borrowed.load_state_dict(plain.state_dict())
theirs = plain.estimate(samples, valid=False)  # the outputs as they come
assert np.allclose(estimate(borrowed, samples), theirs, rtol=0.01)

# %% [markdown]
# Each of the two was trained from nothing by the function `train`, in 16,000 steps of 512 samples,
# on a million samples in all. Here we run it for just a few seconds.

# %%
method = "nbe-penalised" if penalty else "nbe"
settings = {"steps": steps, "penalty": penalty, "seed": seed, "device": device}
brief = train(method, out, checkpoint=checkpoint, progress=False, **settings)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.5), sharey=True)
smooth = pd.Series(history).rolling(50, min_periods=1).mean()
axes[0].plot(smooth, color=style.DATA)
axes[0].set(title="written here", xlabel="step", ylabel="loss", ylim=(0, 3))
axes[0].locator_params(axis="x", nbins=3)
for ax, name in zip(axes[1:], ["nbe", "nbe-penalised"], strict=True):
    curves = package_network(name).about["curves"]["estimator"]
    plots.learning_curves([curves], ax, style.METHODS[name])
    ax.set(title=name, ylabel="")
show(
    fig,
    "fig-nbe-training",
    caption="""The loss of our network (a running mean), and of the package's
    two. The penalty raises the level of the first and the last. Validation uses
    one fixed set of 4,096 samples, weighted in full from the first step.""",
    alt="Three loss curves that fall and level off.",
)

# %% [markdown]
# A loss is hard to interpret, so we try all four networks on the 500 new samples from the prior.
# Each entry is a root mean squared error as a share of the prior's standard deviation, so that 1
# means that nothing was learnt. Training amplifies rounding, and the first two rows may differ a
# little on your machine.

# %% tags=["nbval-ignore-output"]
estimators = {
    "written here": lambda y: estimate(own, y),
    f"train, {steps:,} steps": brief.estimate,
    "nbe": plain.estimate,
    "nbe-penalised": penalised.estimate,
}
errors = [apply(samples) - truth for apply in estimators.values()]
rmse = np.sqrt(np.mean(np.square(errors), axis=1))
rmse = pd.DataFrame(rmse, list(estimators), TAIL_NAMES)
left_over = (rmse / truth.std(axis=0)).drop(columns=["beta1", "beta2"])
table(left_over, digits=2)

# %% tags=["remove-input"]
record(**rmse.iloc[1][left_over.columns].add_prefix("rmse_"))
behind = left_over.loc["written here"] / left_over.loc["nbe-penalised"]
assert not at_defaults or behind.mean() < 1.15
assert not at_defaults or left_over.eta["nbe"] < left_over.eta["nbe-penalised"]

# %% [markdown]
# Our network, which is penalised, comes close to the package's penalised one, while the brief run
# of `train` has hardly begun to learn. Under a third of the uncertainty about the tail indices is
# left. Much less is learnt about $\eta$, which describes what happens beyond the data. The penalty
# makes $\hat\eta$ worse on average over the prior, as we should expect, since this table measures
# plain squared error.
#
# The scales are best judged on rain, where the ridge is longest. We simulate 500 samples of 300
# exceedances with $\xi_j=0.1$.

# %% tags=["nbval-ignore-output"]
wet = simulate(np.tile(rain.theta, (500, 1)), 300)
true_product = rain.theta[XI] * rain.theta[BETA]
on_rain = pd.DataFrame(columns=["mean of xi", "fitted over true beta xi"])
for name, apply in estimators.items():
    theta = apply(wet)
    xi, beta = theta[:, XI], theta[:, BETA]
    on_rain.loc[name] = xi.mean(), (beta * xi / true_product).mean()
table(on_rain, digits=2)

# %% tags=["remove-input"]
trained = on_rain.drop(index=on_rain.index[1])
assert not at_defaults or (abs(trained - [0.1, 1]) < [0.03, 0.05]).all(
    axis=None
)

# %% [markdown]
# Our network and the package's two find both the tail index and the size of the rain. These are
# samples from the model, however. A network approximates the posterior mean only for data like its
# simulations, and {doc}`two_pairs` shows what it makes of real rain.
#
# Either of the first two commands below trains an estimator in full, in under ten minutes on one
# core. The third fits Brussels and Nivelles with it.
#
# ```bash
# sbgp train --method nbe-penalised --out mine.safetensors
# papermill notebooks/neural_bayes.ipynb out.ipynb \
#     -p steps 16000 -p out mine.safetensors
#
# sbgp fit flanders --pair Brussels Nivelles --season 09-21:12-21 \
#     --block 7 --method nbe-penalised --estimator mine.safetensors
# ```
#
# ## Intervals by the bootstrap
#
# The network returns one estimate and no measure of doubt. The paper resamples the rows 200 times,
# estimates again from each resample, and reports the central 95% of the results.

# %%
model = sbgp.SBGP.from_tail(0.75, 1 / 3, 1 / 3, 20, 30, 0.1, 0.6)
y = model.rvs(n, rng=seed)
resamples = y[rng.integers(n, size=(200, n))]


def interval(network):
    return np.quantile(estimate(network, resamples), [0.025, 0.975], axis=0)


with caught():
    fit = sbgp.fit(y, method="nbe", rng=seed)
ends = fit.summary()[["lower", "upper"]].to_numpy().T
gap = abs(interval(borrowed) - ends) / (ends[1] - ends[0])
assert np.median(gap) < 0.15  # two sets of resamples agree

# %% tags=["hide-input", "nbval-ignore-output"]
found = {
    "written here": np.vstack([estimate(own, y[None]), interval(own)]).T,
    "nbe": fit.summary().to_numpy(),
}
cells = {
    name: ["{:#.3g} ({:#.3g} to {:#.3g})".format(*row) for row in rows]
    for name, rows in found.items()
}
both = pd.DataFrame({"truth": model.theta, **cells}, TAIL_NAMES)
table(both, digits=".3g", caption="A synthetic sample, with 95% intervals")

# %% [markdown]
# Such an interval shows how much the *estimate* varies, which is not the same as how far away the
# *truth* may be. Where the data say little, the estimate stays near the prior mean in every
# resample, and the bootstrap reports that steadiness as precision. So these intervals tend to cover
# less often than 95% of the time ({doc}`simulation_study`).
#
# ## Departures from the paper
#
# The package's estimator is a variant of the paper's, and this table lists every difference. Those
# with a name can be switched off through the argument `departures` of `train`, and {doc}`ablations`
# measures what each of them is worth.
#
# ```{list-table}
# :header-rows: 1
# :widths: 2 3 5
#
# * - Name
#   - The paper
#   - Here
# * - `scaling`
#   - Raw data, $\beta_j$ uniform up to 1,000, and a softplus for $\beta_j$
#   - Scaled data, and an output for $\log(\beta_j\xi_j)$. Weights, capped at 50, keep the prior
#     flat in $\beta_j$, with no upper bound. The outputs for $\xi_j$ and $\sigma_T$ are rescaled
# * - `binning`
#   - $\psi$ sees the rows, in batches of 32 samples
#   - $\psi$ sees the nodes, in batches of 512 samples. Each is used about eight times, half of
#     them with its margins exchanged
# * - `product`
#   - The error of $\beta_j$
#   - The error of $\log(\beta_j\xi_j)$
# * - `relative-shift`
#   - The error of $\sigma_T$
#   - That error, relative to the estimate
# * - `normalising`
#   - $\phi$ gets the pooled features as they are
#   - They are standardised during training
# * - `muon`
#   - Adam
#   - Muon for the hidden layers, and weight decay
# * - `schedule`
#   - A rate of $10^{-4}$
#   - A rate that peaks at 0.003 and falls to zero, and clipped gradients
# * - Always
#   - $\xi_1$ from 0, and $\xi_2$ without a bound
#   - Both between 0.01 and 0.5, and drawn in random order
# * - Always
#   - Silent on ties
#   - Tied values share their mean rank
# * - Always
#   - Silent on estimates that are not a model
#   - If $\hat\xi_1$ and $\hat\xi_2$ are too far apart to allow $\hat\eta$, they are pulled together
# ```
#
# The paper gives no values for $D$ and no number of steps, so those are ours too. The option
# `--recipe published` of `sbgp train` switches off all the named departures. It is meant for a GPU,
# and we have not run it to the end.
#
# ## Exercise
#
# For one sample, the penalised loss asks $\hat\eta$ to be close both to the truth and to the Hill
# estimate. Which $\hat\eta$ minimises it? Test your answer by regressing the penalised network's
# $\hat\eta$ on the plain network's and on the Hill estimate.

# %%
target = penalised.estimate(samples)[:, ETA]
_, hill = from_ranks(samples)
predictors = np.column_stack([plain.estimate(samples)[:, ETA], hill.numpy()])

# %% tags=["solution"]
np.linalg.lstsq(predictors, target)[0].round(1)

# %% [markdown] tags=["solution"]
# The best $\hat\eta$ is the mean of the posterior mean and the Hill estimate, with weights 1 and
# $\lambda$, that is 2/3 and 1/3, and the regression finds just that. The penalised estimator
# therefore takes on a third of whatever bias the Hill estimate has.

# %% [markdown]
# ## Summary
#
# A network trained on simulations approximates the posterior mean, quickly and without a
# likelihood. Binning its rows brings the training within minutes, and estimating $\beta_j\xi_j$
# keeps its answer on the ridge. But the posterior mean of $\eta$ is never exactly 1, so the network
# cannot report asymptotic dependence, and its bootstrap is not a posterior. The next chapter,
# {doc}`posterior`, asks the network for the whole distribution.
