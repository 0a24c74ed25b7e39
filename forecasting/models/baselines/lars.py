"""The lasso by least-angle regression, on a Gram matrix that many targets share.

It minimises |y - X b|^2 / 2 + penalty |b|_1 for centred X and y, given X'X, X'y and y'y.
"""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled

_TINY = 1e-9
_MOST_STEPS_A_COLUMN = 10
# The path rarely drops more columns than this, which bounds the AIC that can still follow.
_SPARE_COLUMNS = 5


@compiled
def follow_path(
    gram: Floats, moments: Floats, total: float, rows: int, penalty: float, least_share: float
) -> tuple[Floats, Ints, Floats, float]:
    """Follow the lasso path down to `penalty`.

    Return the coefficients, the active columns, the Cholesky factor of their Gram matrix, and the
    penalty on the path with the least AIC, which is rows x RSS / total + 2 x active columns.

    `least_share` is a lower bound on RSS / total. It stops the path once no better AIC can follow,
    and a very negative value turns that stop off.
    """
    width = len(moments)
    most = min(width, rows - 1)
    coefficients, correlations = np.zeros(width), moments.copy()
    factor, active = np.zeros((most + 1, most + 1)), np.zeros(most + 1, np.int64)
    half_solved, slopes = np.zeros(most + 1), np.zeros(width)
    is_excluded = np.zeros(width, np.bool_)  # These are active, or collinear with the active.
    entering, count = int(np.abs(moments).argmax()), 0
    level = abs(moments[entering])
    best_level, best = level, float(rows)

    for _ in range(_MOST_STEPS_A_COLUMN * width):
        if level <= penalty or rows * least_share + 2 * (count - _SPARE_COLUMNS) > best:
            break
        if entering >= 0:
            is_excluded[entering] = True
            if count < most and _add_to_cholesky(factor, gram[entering], active, count, entering):
                active[count] = entering
                _substitute(factor, half_solved, count, np.sign(correlations[entering]))
                count += 1
        direction = _back_substitute(factor, half_solved, count)
        slopes[:] = 0.0
        for place in range(count):
            _add(slopes, gram[active[place]], direction[place], width)

        step, entering, leaving = level - penalty, -1, -1
        for column in range(width if count < most else 0):
            if not is_excluded[column]:
                for sign in (1.0, -1.0):
                    closing = 1 - sign * slopes[column]
                    gap = max(level - sign * correlations[column], 0.0)
                    if closing > _TINY and gap < step * closing:
                        step, entering = gap / closing, column
        for place in range(count):
            to_zero = -coefficients[active[place]] / direction[place]
            if 0 < to_zero < step:
                step, entering, leaving = to_zero, -1, place

        _add(correlations, slopes, -step, width)
        level = level - step if max(entering, leaving) >= 0 else penalty
        residual = total
        for place in range(count):
            column = active[place]
            coefficients[column] += step * direction[place]
            residual -= coefficients[column] * (moments[column] + correlations[column])
        if leaving >= 0:
            coefficients[active[leaving]] = 0.0
            _remove_from_cholesky(factor, half_solved, active, count, leaving)
            count -= 1
            is_excluded[:] = False
            is_excluded[active[:count]] = True
        criterion = rows * residual / total + 2 * count
        if criterion < best:
            best_level, best = level, criterion
    return coefficients, active[:count], factor[:count, :count], best_level


@compiled
def leverages(factor: Floats, active: Ints, columns: Floats) -> Floats:
    """Return x' (X'X)^-1 x over the active columns, for each x in `columns` [column, row]."""
    solved = columns[active]
    for place in range(len(active)):
        for earlier in range(place):
            _add(solved[place], solved[earlier], -factor[place, earlier], solved.shape[1])
        solved[place] /= factor[place, place]
    squares: Floats = (solved**2).sum(axis=0)
    return squares


@compiled
def _add(target: Floats, values: Floats, times: float, count: int) -> None:
    for index in range(count):
        target[index] += times * values[index]


@compiled
def _substitute(factor: Floats, solved: Floats, place: int, value: float) -> None:
    """Do one step of forward substitution."""
    for earlier in range(place):
        value -= factor[place, earlier] * solved[earlier]
    solved[place] = value / factor[place, place]


@compiled
def _back_substitute(factor: Floats, half_solved: Floats, count: int) -> Floats:
    solved = half_solved[:count].copy()
    for place in range(count - 1, -1, -1):
        solved[place] /= factor[place, place]
        _add(solved, factor[place], -solved[place], place)
    return solved


@compiled
def _add_to_cholesky(
    factor: Floats, products: Floats, active: Ints, count: int, column: int
) -> bool:
    """Add a column to the factor, unless it is a combination of those in it."""
    row, rest = factor[count], products[column]
    for place in range(count):
        _substitute(factor, row, place, products[active[place]])
        rest -= row[place] ** 2
    row[count] = np.sqrt(max(rest, 0.0))
    return bool(rest > _TINY * products[column])


@compiled
def _remove_from_cholesky(
    factor: Floats, half_solved: Floats, active: Ints, count: int, leaving: int
) -> None:
    """Drop a row of the factor, and make it triangular again by Givens rotations."""
    for place in range(leaving, count - 1):
        active[place] = active[place + 1]
        for index in range(place + 2):
            factor[place, index] = factor[place + 1, index]
    for place in range(leaving, count - 1):
        length = np.hypot(factor[place, place], factor[place, place + 1])
        cosine, sine = factor[place, place] / length, factor[place, place + 1] / length
        for row in range(place, count - 1):
            left, right = factor[row, place], factor[row, place + 1]
            factor[row, place] = cosine * left + sine * right
            factor[row, place + 1] = cosine * right - sine * left
        left, right = half_solved[place], half_solved[place + 1]
        half_solved[place] = cosine * left + sine * right
        half_solved[place + 1] = cosine * right - sine * left
