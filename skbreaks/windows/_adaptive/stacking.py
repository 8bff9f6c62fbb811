"""Weights for a few models: the posterior mean over a grid of their mixtures."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from skbreaks._base.losses import Loss
from skbreaks._time.axis import TimeAxis

# The grid holds the mixtures whose weights are multiples of one over this.
_STEPS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Stack:
    """Each mixture's discounted out-of-sample loss. The first model is the one to beat.

    A mixture's posterior is its prior over ``its mean loss ** evidence``. If the first model's
    mean loss is below ``usual_loss``, the difference is added to all of them: what is gained in a
    calm spell, such as one between spikes, counts for little.
    """

    mixtures: np.ndarray
    log_prior: np.ndarray
    loss_sums: np.ndarray
    total_weight: float = 0.0
    loss: Loss
    halflife: float
    evidence: float
    usual_loss: float

    def scored(
        self, y: np.ndarray, forecasts: np.ndarray, time: TimeAxis, weights: np.ndarray
    ) -> "Stack":
        """After more periods. ``forecasts`` is shaped (scenarios, rows, models), and averaged."""
        decay = 0.5 ** (1 / self.halflife)
        by_period = decay ** np.arange(time.n_periods)[::-1] / time.counts
        weights = weights * time.repeat(by_period)
        sums = [self.loss(y, self.mixtures @ made.T) @ weights for made in forecasts]
        kept = decay**time.n_periods
        return replace(
            self,
            loss_sums=kept * self.loss_sums + np.mean(sums, axis=0),
            total_weight=kept * self.total_weight + weights.sum(),
        )

    def among(self, kept: np.ndarray) -> "Stack":
        """The same for the models in a mask, which includes the first."""
        inside = ~self.mixtures[:, ~kept].any(axis=1)
        return replace(
            self,
            mixtures=self.mixtures[inside][:, kept],
            log_prior=self.log_prior[inside],
            loss_sums=self.loss_sums[inside],
        )

    @property
    def model_losses(self) -> np.ndarray:
        """Each model's own mean loss."""
        return self.loss_sums[self.mixtures.argmax(axis=0)] / self.total_weight

    @property
    def weights(self) -> np.ndarray:
        calm = max(self.usual_loss - self.model_losses[0], 0.0)
        losses = self.loss_sums / self.total_weight + calm
        losses = losses - min(losses.min(), 0.0)  # a user's loss may be negative
        logs = np.log(np.maximum(losses, np.finfo(np.float64).tiny))
        scores = self.log_prior - self.evidence * logs
        posterior = np.exp(scores - scores.max())
        return posterior @ self.mixtures / posterior.sum()


def prior_grid(n_models: int, odds: float, shrinkage: float) -> tuple[np.ndarray, np.ndarray]:
    """The mixtures, and their log prior. ``odds`` are those against the first model alone."""
    counts = product(range(_STEPS, -1, -1), repeat=n_models)
    mixtures = np.array([each for each in counts if sum(each) == _STEPS]) / _STEPS
    others = np.exp(shrinkage * mixtures[1:, 0])
    return mixtures, np.log(np.r_[1.0, odds * others / others.sum()])


def independent_count(errors: np.ndarray) -> float:
    """How many independent normal errors these are worth: fewer if they persist or have spikes.

    The usual factor for serial correlation is squared, since errors that persist from one period
    to the next often belong to a spell that the block does not outlast.
    """
    if not errors.any():
        return 0.0
    errors = errors / np.abs(errors).max()
    squares = errors @ errors
    rho = max(errors[1:] @ errors[:-1] / squares, 0.0)
    count = min(len(errors), 3 * squares**2 / np.sum(errors**4))
    return float(count * ((1 - rho) / (1 + rho)) ** 2)
