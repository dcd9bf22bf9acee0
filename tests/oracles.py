"""The papers' alternating sums, which are exact given enough digits."""

import math

import mpmath as mp


def digits(survivors, step):
    return mp.workdps(50 + int(step * (0.8 + math.log10(survivors / step))))


def mixed_survival(survivors, step, transform):
    """P(G > Z), for G the step-th of the survivors' unit exponentials and transform(c) = E exp(-c Z)."""
    with digits(survivors, step):
        weight, total = step * mp.binomial(survivors, step), mp.mpf(0)
        for j in range(step):
            rate = survivors - step + 1 + j
            total += weight / rate * transform(rate)
            weight *= -mp.mpf(step - 1 - j) / (j + 1)
        return total


def plug_in_survival(survivors, step, hazard):
    return mixed_survival(survivors, step, lambda c: mp.exp(-c * mp.mpf(float(hazard))))


def gamma_survival(survivors, step, shape, wait):
    """P(G / V > wait) for V ~ Gamma(shape)."""
    return mixed_survival(survivors, step, lambda c: (1 + c * mp.mpf(wait)) ** -mp.mpf(shape))


def brackets(survival, x, probability, rtol):
    """Whether the exact quantile lies within `rtol` of x."""
    return survival(float(x) * (1 - rtol)) > 1 - probability > survival(float(x) * (1 + rtol))
