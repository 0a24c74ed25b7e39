"""Small operations on arrays whose last axis is the 24 hours of a day."""

import numpy as np

from forecasting.common.arrays import Floats

HOURS = np.arange(24)


def stack_features(*parts: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def join_features(*parts: Floats) -> Floats:
    """Join features [day, hour, feature], of which some may lack the days or the hours."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts), (1, 24))
    return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], -1)


def daily_mean(hours: Floats) -> Floats:
    return np.asarray(hours.mean(axis=-1, keepdims=True))


def extremes(hours: Floats) -> tuple[Floats, Floats]:
    return hours.min(axis=-1, keepdims=True), hours.max(axis=-1, keepdims=True)


def neighbours(hours: Floats) -> tuple[Floats, Floats]:
    return hours[..., np.maximum(HOURS - 1, 0)], hours[..., np.minimum(HOURS + 1, 23)]


def block_means(hours: Floats, width: int) -> Floats:
    return np.asarray(hours.reshape(*hours.shape[:-1], 24 // width, width).mean(axis=-1))


def harmonics(count: int) -> Floats:
    """Return the sines and then the cosines [hour, term] of the day's first harmonics."""
    angles = np.outer(HOURS, np.arange(1, count + 1)) * np.pi / 12
    return np.asarray(np.c_[np.sin(angles), np.cos(angles)])
