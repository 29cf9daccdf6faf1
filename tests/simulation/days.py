"""Days simulated from every model, at the study's parameters unless a test changes them."""

from functools import partial
from importlib import import_module

import numpy as np

from pdfpipe.simulation.streams import stream

RHO = 0.312
PARAMETERS = {
    "heston": {
        "mu": 0.05 / 252,
        "gamma": 5 / 252,
        "theta": 0.1,
        "nu": 0.5 / 252,
        "leverage": -0.5,
        "v0": 0.1,
    },
    "sv1f": {"mu": 0.03, "beta0": -2.5, "beta1": 0.125, "alpha": -0.025, "leverage": -0.3},
    "sv2f": {
        "mu": 0.03,
        "beta0": -1.1,
        "beta1": 0.04,
        "beta2": 0.3,
        "alpha1": -0.003,
        "alpha2": -0.6,
        "beta_v": 0.25,
        "leverage": -0.3,
    },
    "rough_heston": {
        "theta": 0.2,
        "gamma": 0.3,
        "nu": 0.2,
        "leverage": -0.7,
        "hurst": 0.1,
        "v0": 0.2,
    },
}
STRESS = ("u_shape", "news_jump", "moving_correlation", "sectors", "calm")
CORRELATED = (*PARAMETERS, *STRESS)
MODELS = (*CORRELATED, "brownian")


def model(name):
    return getattr(import_module(f"pdfpipe.simulation.models.{name}"), name)


def settings(name, **changes):
    shared = {"correlation": RHO} if name in CORRELATED else {}
    return {**shared, **PARAMETERS.get(name, {}), **changes}


def day(name, assets, steps, at=None, seed=1, **changes):
    """With no `at`, the truth is taken at every grid point."""
    at = np.arange(steps + 1) / steps if at is None else np.asarray(at, float)
    return model(name)(partial(stream, seed), assets, steps, at, **settings(name, **changes))


def variances(truth):
    """(asset, time)"""
    return truth.diagonal(axis1=1, axis2=2).T


def correlations(truth):
    volatility = np.sqrt(variances(truth).T)
    return truth / volatility[:, :, None] / volatility[:, None, :]
