"""Action priority, as in the AIAG & VDA FMEA Handbook (2019).

The table comes from two public transcriptions that agree with each other, not from the handbook itself.
"""

from bisect import bisect_left

# Rows by severity and columns by occurrence, from low to high. The letters are for detection, from low to high.
_SEVERITY, _OCCURRENCE, _DETECTION = (1, 3, 6, 8), (1, 3, 5, 7), (1, 4, 6)
_TABLE = (
    ("LLLL", "LLLL", "LLLL", "LLLL", "LLLL"),
    ("LLLL", "LLLL", "LLLL", "LLLL", "LLMM"),
    ("LLLL", "LLLL", "LLLM", "LMMM", "MMHH"),
    ("LLLL", "LLMM", "MMMH", "MHHH", "HHHH"),
    ("LLLL", "LLMH", "MHHH", "HHHH", "HHHH"),
)


def action_priority(severity: float, occurrence: float, detection: float) -> str:
    """Return H, M or L, for ratings from 1 to 10.

    >>> action_priority(9, 4, 1), action_priority(7, 6, 5), action_priority(10, 1, 10)
    ('M', 'H', 'L')
    """
    row = _TABLE[bisect_left(_SEVERITY, severity)]
    return row[bisect_left(_OCCURRENCE, occurrence)][bisect_left(_DETECTION, detection)]
