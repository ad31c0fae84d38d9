"""Arithmetic that several parts of the compiled step share. NaN stands for no value."""

from math import isnan

from monitor.base.compiling import compiled


def weight_of(half_life_h: float) -> float:
    """Of one hour in a running mean."""
    return 1 - 0.5 ** (1 / half_life_h)


@compiled
def within(value: float, lowest: float, highest: float) -> float:
    if value < lowest:
        return lowest
    return highest if value > highest else value


@compiled
def larger(one: float, other: float) -> float:
    """Of those that have a value."""
    return other if isnan(one) or other > one else one


@compiled
def smaller(one: float, other: float) -> float:
    """Of those that have a value."""
    return other if isnan(one) or other < one else one


@compiled
def or_zero(value: float) -> float:
    return 0.0 if isnan(value) else value
