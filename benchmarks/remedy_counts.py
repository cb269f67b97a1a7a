"""What each remedy for a doubtful verdict achieves, counted by wrapping the engine's table."""

from collections import Counter
from functools import wraps
from time import process_time

from common import print_header, print_row
from iisframe.engine.doubts.table import DOUBTS

#: By doubt, remedy and measure.
COUNTS = Counter()


def count_remedies(without=()):
    """Start counting. The remedies named in `without` are taken out, to see what is lost."""
    for name, doubt in DOUBTS.items():
        kept = [remedy for remedy in doubt.remedies if remedy.__name__ not in without]
        doubt.remedies[:] = [_counted(name, remedy) for remedy in kept]


def _counted(doubt, remedy):
    @wraps(remedy)
    def counted(case):
        key, before, began = (doubt, remedy.__name__), case.answer, process_time()
        after = remedy(case)
        COUNTS[*key, "reached"] += 1
        COUNTS[*key, "seconds"] += process_time() - began
        if after is not None:
            COUNTS[*key, "settled"] += 1
            COUNTS[*key, "changed"] += after.verdict is not before.verdict
        return after

    return counted


def print_remedies(counts):
    print_header("doubt", "remedy", "reached", "settled it", "changed the verdict", "CPU, s")
    for name, doubt in DOUBTS.items():
        for remedy in doubt.remedies:
            key = name, remedy.__name__
            numbers = (counts[*key, measure] for measure in ("reached", "settled", "changed"))
            print_row(*key, *numbers, f"{counts[*key, 'seconds']:.1f}")
