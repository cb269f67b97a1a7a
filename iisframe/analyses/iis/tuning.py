"""The tuning constants of the search for one IIS. None of them affects whether an answer is true.

Work is the engine's estimate of solver seconds.
"""

# Locating: the size from which each guess at a local conflict costs less than a solve.
PROPAGATE_FROM = 8000  # nonzeros
SHORTEST_FROM = 30_000  # nonzeros
HOTSPOTS_FROM = 5000  # rows
WINDOWS_FROM = 20_000  # rows
SHORTEST_SHARE = 0.1  # of the nonzeros, so that a wrong guess wastes little
WINDOW = 4000  # rows; simplex time is still about linear at this size
BATCHES = 8  # of unconnected pieces, since a solve for each is mostly overhead

# Fewer rows, by solves. The longer the IIS, the more is to be gained.
WORK_PER_ROW = 0.002
MOST_WORK = 1.0  # beyond this a user notices the wait
MOST_REPEAT_WORK = 3.0  # likewise, for a second isolation of an integer or nonlinear conflict
PATIENCE = 4  # solves without a gain; more find nothing on the public models
# Until this share of the rows has gone, deletion gets only a trial: a long IIS is dear to test.
WORTHWHILE, TRIAL_WORK = 0.1, 0.1
READABLE = 10  # rows; a shorter IIS is not worth a second long solve
LONG = 100  # rows; below this the elastic filter only costs time

# Fewer rows, by pivots. Patience is in simplex steps without a gain.
FREE_STEPS = 10  # whatever the rows, or small models get no look at all
IDLE_STEPS = 0.7  # for each row of the conflict
STEPS_EARNED = 20  # more for each row, times the share of rows removed: gains come in runs
LOCAL = 5  # where the model has this many times the conflict's rows, solves beat pivots
TINY_TABLEAU = 5000  # entries that cost next to nothing to search
FAR_TABLEAU = 200_000  # entries; a larger tableau of the whole model triples the time

# The tree that proves an integer conflict, in linear programs.
FREE_NODES = 100  # about a tenth of a second
NODES_PER_WORK = 200  # more, so that the proof adds about a fifth to the search
MOST_NODES = 5000  # also the allowance of a user who asks for witnesses

# The fewest rows.
SMALLEST_SECONDS = 20.0  # where no time limit is set
SHAKEN = (0.05, 0.45)  # of a conflict that a pass gives up: less stays put, and more starts over
STALE = 25  # passes without a gain, after which a fresh start does better
PASSES_A_JOB = 5  # so that sending a job to a worker pays
BOUND_SHARE, BOUND_HEAD_START = 0.1, 0.3  # of the work for the lower bound, which seldom closes
PROVABLE = 25  # rows; hitting sets do not reach larger IISs
