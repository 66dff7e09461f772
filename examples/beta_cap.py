"""A limit of your own: a cap on beta, measured anew in each period. It binds any strategy."""

import numpy as np

import drofolio
from drofolio.strategies import Row


def low_beta(view):
    betas = np.polyfit(view.outcomes.mean(axis=1), view.outcomes, 1)[0]
    return Row(betas, cap=0.9)


def winners(view):
    gains = np.exp(view.outcomes[-12:].sum(axis=0))
    return gains / gains.sum()


drofolio.sweep(["nwdro", winners], k=0.4, limits=[low_beta], start="1990", jobs=1).show()
