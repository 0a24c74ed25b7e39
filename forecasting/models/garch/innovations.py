"""The distributions of the standardised shocks. Each has mean zero and variance one."""

from abc import ABC, abstractmethod

import numpy as np
import scipy

from forecasting.common.arrays import Floats


class Distribution(ABC):
    # These are the lower bound, starting value and upper bound of the shape, if there is one.
    shape_range: tuple[float, float, float] | None = None
    # At this shape the distribution is the normal one.
    normal_shape = np.nan
    has_cusp = False

    @abstractmethod
    def log_density(self, z: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def derivatives(self, z: Floats, shape: float) -> tuple[Floats, Floats]:
        """Return the derivatives of the log density with respect to `z` and to `shape`."""

    @abstractmethod
    def quantile(self, level: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def draw(self, size: tuple[int, ...], shape: float, random: np.random.Generator) -> Floats: ...


class Normal(Distribution):
    def log_density(self, z: Floats, shape: float) -> Floats:
        return np.asarray(-0.5 * (np.log(2 * np.pi) + z**2))

    def derivatives(self, z: Floats, shape: float) -> tuple[Floats, Floats]:
        return -z, np.zeros_like(z)

    def quantile(self, level: Floats, shape: float) -> Floats:
        return scipy.special.ndtri(level)

    def draw(self, size: tuple[int, ...], shape: float, random: np.random.Generator) -> Floats:
        return random.standard_normal(size)


class StudentT(Distribution):
    """Student's t distribution, whose shape parameter is the degrees of freedom."""

    normal_shape = 1e6
    shape_range = (2.1, 6.0, normal_shape)

    def log_density(self, z: Floats, shape: float) -> Floats:
        constant = (
            scipy.special.gammaln((shape + 1) / 2)
            - scipy.special.gammaln(shape / 2)
            - np.log(np.pi * (shape - 2)) / 2
        )
        return np.asarray(constant - (shape + 1) / 2 * np.log1p(z**2 / (shape - 2)))

    def derivatives(self, z: Floats, shape: float) -> tuple[Floats, Floats]:
        d_z = -(shape + 1) * z / (shape - 2 + z**2)
        constant = scipy.special.digamma((shape + 1) / 2) - scipy.special.digamma(shape / 2)
        return d_z, (constant - np.log1p(z**2 / (shape - 2)) - (1 + z * d_z) / (shape - 2)) / 2

    def quantile(self, level: Floats, shape: float) -> Floats:
        return np.asarray(scipy.special.stdtrit(shape, level) * np.sqrt(1 - 2 / shape))

    def draw(self, size: tuple[int, ...], shape: float, random: np.random.Generator) -> Floats:
        return np.asarray(random.standard_t(shape, size) * np.sqrt(1 - 2 / shape))


class Ged(Distribution):
    """The generalised error distribution: normal at a shape of 2, and Laplace's at 1."""

    shape_range = (0.5, 1.5, 20.0)
    normal_shape = 2.0
    has_cusp = True

    def __init__(self, smoothing: float = 1e-150) -> None:
        self._smoothing = smoothing

    def log_density(self, z: Floats, shape: float) -> Floats:
        scale = _ged_scale(shape)
        constant = np.log(shape / (2 * scale)) - scipy.special.gammaln(1 / shape)
        return np.asarray(constant - ((z**2 + self._smoothing**2) / scale**2) ** (shape / 2))

    def derivatives(self, z: Floats, shape: float) -> tuple[Floats, Floats]:
        scale = _ged_scale(shape)
        square = z**2 + self._smoothing**2
        log_size = np.log(square) / 2 - np.log(scale)
        power = np.exp(shape * log_size)
        d_log_scale = (3 * scipy.special.digamma(3 / shape) - scipy.special.digamma(1 / shape)) / (
            2 * shape**2
        )
        constant = 1 / shape - d_log_scale + scipy.special.digamma(1 / shape) / shape**2
        return -shape * z * power / square, constant - power * (log_size - shape * d_log_scale)

    def quantile(self, level: Floats, shape: float) -> Floats:
        size = scipy.special.gammainccinv(1 / shape, 2 * np.minimum(level, 1 - level)) ** (
            1 / shape
        )
        return np.asarray(np.sign(level - 0.5) * _ged_scale(shape) * size)

    def draw(self, size: tuple[int, ...], shape: float, random: np.random.Generator) -> Floats:
        sizes = _ged_scale(shape) * random.standard_gamma(1 / shape, size) ** (1 / shape)
        return np.asarray(random.choice([-1, 1], size) * sizes)


def _ged_scale(shape: float) -> float:
    return float(np.exp((scipy.special.gammaln(1 / shape) - scipy.special.gammaln(3 / shape)) / 2))


DISTRIBUTIONS: dict[str, Distribution] = {"normal": Normal(), "t": StudentT(), "ged": Ged()}
# Below a shape of 1 the GED has a cusp, and its likelihood a peak wherever a residual is zero. The
# search would stop at the first of them, so it follows a density whose tip is rounded off.
SMOOTHED_DISTRIBUTIONS = DISTRIBUTIONS | {"ged": Ged(smoothing=0.02)}
