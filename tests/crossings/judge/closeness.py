"""When a figure counts as right."""

import math

RELATIVE, ABSOLUTE = 1e-7, 1e-13  # What the reference's own integrals and matrices can promise.


def is_close(got, true, width=0.0, relative=RELATIVE):
    """Return whether a figure lies within ``width`` of the truth. A truth of NaN allows anything.

    >>> is_close(0.1 + 0.2, 0.3), is_close(0.31, 0.3), is_close(0.31, 0.3, 0.02), is_close(1e300, math.inf)
    (True, False, True, False)
    """
    if math.isnan(true) or got == true:
        return True
    if got is None or isinstance(got, str) or math.isinf(true):
        return False
    return abs(got - true) <= width + relative * abs(true) + ABSOLUTE


def lies_between(true, low, high):
    return low <= true <= high or is_close(low, true) or is_close(high, true)


def compare(tally, run, subject, got, true, width=0.0, relative=RELATIVE, where=""):
    within = f" ± {width:.3g}" if width else ""
    text = f"{where}{': ' if where else ''}got {got}{within}, expected {true}"
    tally.require(is_close(got, true, width, relative), run, subject, text)
