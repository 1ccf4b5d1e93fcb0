"""What the judge has found so far."""

from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field

from scipy import stats

from crossings.reference import Undefined, Unjudged

UNLIKELY = 1e-4  # A count of misses is a fault when honest intervals would give as many less often than this.


@dataclass(frozen=True)
class Finding:
    method: str
    subject: str
    text: str

    def __str__(self):
        return f"{self.method}: {self.subject}: {self.text}"


@dataclass
class Tally:
    """``judged`` counts comparisons by subject, ``unjudged`` by reason, ``intervals`` and ``misses`` by figure."""

    findings: list = field(default_factory=list)
    answered: Counter = field(default_factory=Counter)
    judged: Counter = field(default_factory=Counter)
    unjudged: Counter = field(default_factory=Counter)
    intervals: Counter = field(default_factory=Counter)
    misses: Counter = field(default_factory=Counter)

    def add(self, other):
        for name, total in vars(self).items():
            total += getattr(other, name)

    def require(self, holds, run, subject, text):
        self.judged[subject] += 1
        if not holds:
            self.findings.append(Finding(run.method, subject, f"{text} (options {run.options})"))

    @contextmanager
    def asking(self, run, subject):
        """Count what the reference cannot judge, and find fault with a figure that does not exist."""
        try:
            yield
        except Unjudged as reason:
            self.unjudged[str(reason)] += 1
        except Undefined as reason:
            self.require(False, run, subject, f"is given, but {reason}")

    def poor_coverage(self):
        """Return the figures whose 95% intervals miss too often, by a binomial test.

        Each figure is tested alone, since the figures of one run miss together.
        """
        return [
            f"{figure}: {self.misses[figure]} of {count} intervals miss the truth"
            for figure, count in self.intervals.items()
            if stats.binom.sf(self.misses[figure] - 1, count, 0.05) < UNLIKELY
        ]
