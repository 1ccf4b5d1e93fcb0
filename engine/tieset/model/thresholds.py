"""The one rule by which any figure is compared with a threshold."""

DIGITS = 12
SIL_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)  # IEC 61508-1, low demand: a band lies below its limit.


def rounded(value: float) -> float:
    """Return the value to 12 significant digits, which removes the rounding error of its computation."""
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


def is_above(value: float, threshold: float) -> bool:
    """Return whether a figure exceeds a threshold, when both are rounded to 12 digits.

    >>> 0.1 * 0.1 > 0.01, is_above(0.1 * 0.1, 0.01)
    (True, False)
    """
    return rounded(value) > rounded(threshold)


def is_below(value: float, threshold: float) -> bool:
    """Return whether a figure falls short of a threshold, when both are rounded to 12 digits."""
    return is_above(threshold, value)


def sil_band(mean_failure_probability: float) -> int:
    """Return the low-demand safety integrity level of a mean probability of failure on demand, or 0 for none.

    >>> sil_band(0.009999999999999998), sil_band(0.0099)
    (1, 2)
    """
    return sum(is_below(mean_failure_probability, limit) for limit in SIL_LIMITS)
