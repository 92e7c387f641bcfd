"""How long cars really stay and how much they take, given what their drivers state, learnt from the stays so far.

Each is a censored (Tobit) regression of a logarithm on that of the stated value, with a weak prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...scenarios.basics.arrays import Bools, Floats, Ints

_PRIOR_STAYS, _PRIOR_SD = 10.0, 0.7
"""The prior counts as so many stays, and is unsure by a factor of two."""
_TRUSTED_STAY_HOURS, _TRUSTED_CHARGING_HOURS = 12.0, 2.0
_LEAST = 0.1
"""Hours and kWh count as at least this, so that their logarithms stay in range."""
_MOST_ROUNDS = 100


class Stays(NamedTuple):
    """Stays at a plug as the site has seen them. Times are hours from today's midnight."""

    arrival: Floats
    departure: Floats
    """NaN for a car that is still there."""
    kwh: Floats
    """What the car has drawn."""
    complete: Floats
    """1 if that is all that it wants, and otherwise 0."""
    stated_departure: Floats
    stated_kwh: Floats
    """Either is NaN where the driver stated none."""
    rate_kw: Floats

    @property
    def ended(self) -> Bools:
        """Whether each one's departure is known."""
        return ~np.isnan(self.departure)

    def take(self, rows: Bools | Ints) -> "Stays":
        """Some of them."""
        return Stays(*(column[rows] for column in self))


class _Predictors(NamedTuple):
    """log(outcome) = prior + features × weights + a normal residual."""

    prior: Floats
    features: Floats
    stated: Bools


def _of_stay(stays: Stays) -> _Predictors:
    """The time of arrival may tell more than the driver does."""
    angle = stays.arrival * np.pi / 12
    return _predictors(stays.stated_departure - stays.arrival, _TRUSTED_STAY_HOURS, np.cos(angle), np.sin(angle))


def _of_energy(stays: Stays) -> _Predictors:
    return _predictors(stays.stated_kwh, _TRUSTED_CHARGING_HOURS * stays.rate_kw)


def _predictors(stated: Floats, trusted: Floats | float, *more: Floats) -> _Predictors:
    """The prior is the stated value up to a `trusted` one, and half of that where none is stated.

    What lies beyond counts only as far as the stays bear it out, so no wild statement sets the month's peak.
    """
    given = ~np.isnan(stated)
    relative = _log(np.where(given, stated, trusted / 2)) - np.log(trusted)
    below, beyond = np.minimum(relative, 0), np.maximum(relative, 0)
    return _Predictors(np.log(trusted) + below, np.column_stack([np.ones(len(given)), below, beyond, *more]), given)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, _LEAST))


def _fit_tobit(features: Floats, errors: Floats, censored: Bools) -> tuple[Floats, float]:
    """The weights and the residuals' standard deviation, by EM. A `censored` error is only a lower bound."""
    weights, sd = np.zeros(features.shape[1]), _PRIOR_SD
    ridge = np.linalg.solve(features.T @ features + _PRIOR_STAYS * np.eye(len(weights)), features.T)
    for _ in range(_MOST_ROUNDS):
        fitted = features @ weights
        bound = (errors - fitted) / sd
        hazard = np.exp(-(bound**2) / 2 - log_ndtr(-bound)) / np.sqrt(2 * np.pi)
        expected = np.where(censored, fitted + sd * hazard, errors)
        variance = sd**2 * (1 + bound * hazard - hazard**2) * censored
        before, weights = weights, ridge @ expected
        squares = ((expected - features @ weights) ** 2 + variance).sum() + _PRIOR_STAYS * _PRIOR_SD**2
        sd = np.sqrt(squares / (len(errors) + _PRIOR_STAYS))
        if np.abs(weights - before).max() < 1e-3:
            break
    return weights, sd


class _Regression:
    """One fit for the drivers who stated nothing, and one for those who stated a value."""

    def __init__(self, given: _Predictors, outcomes: Floats, censored: Bools) -> None:
        errors, groups = _log(outcomes) - given.prior, (~given.stated, given.stated)
        fits = [_fit_tobit(given.features[rows], errors[rows], censored[rows]) for rows in groups]
        self._weights, self._sd = (np.array(values) for values in zip(*fits, strict=True))

    def quantile(self, given: _Predictors, least: Floats, quantile: Floats | float) -> Floats:
        """A quantile of each outcome, given that it exceeds `least`."""
        group = given.stated.astype(int)
        median, sd = given.prior + (given.features * self._weights[group]).sum(axis=1), self._sd[group]
        log_above = log_ndtr((median - _log(least)) / sd) + np.log1p(-quantile)
        return np.asarray(np.exp(median - sd * ndtri_exp(log_above)))


class DriverModel:
    """A car that is still there has a censored stay, and one that has not been full a censored energy."""

    def __init__(self, seen: Stays, now: float) -> None:
        self.evidence = int(np.count_nonzero(seen.ended) + seen.complete.sum())
        """How many values it has seen that are not censored."""
        self._stay = _Regression(_of_stay(seen), np.where(seen.ended, seen.departure, now) - seen.arrival, ~seen.ended)
        self._energy = _Regression(_of_energy(seen), seen.kwh, seen.complete == 0)

    def departure(self, stays: Stays, now: Floats | float, quantile: Floats | float) -> Floats:
        """A quantile of the departure of cars that are still there at a time."""
        return stays.arrival + self._stay.quantile(_of_stay(stays), now - stays.arrival, quantile)

    def energy_kwh(self, stays: Stays) -> Floats:
        """The median of what each car takes in all, given what it has drawn."""
        return np.where(stays.complete == 1, stays.kwh, self._energy.quantile(_of_energy(stays), stays.kwh, 0.5))
