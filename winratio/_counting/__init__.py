"""Step 3: rules become each patient's wins and losses at each tier, in O(N) memory.

`counts` gives each task a block of pairs, `pieces` turns general rules into intervals where it can,
and `splitting` counts those: by sorting (`prefixes`) where that pays, and else by `bits`.
Where there are too few pairs for that, they are scored `directly`. `tallies` keeps the counts.

Take three rows against three columns. On death, a time t is the interval [t, t], and a censoring
at t is [t, OPEN]. A row wins where its lo is above the column's hi. A score then decides the rest.

>>> import numpy as np
>>> from winratio._counting.counter import Counter
>>> from winratio._counting import splitting
>>> from winratio._endpoints.tiers import OPEN, Intervals, points
>>> death = Intervals(*np.array([[2, 5, 9, 1, 4, 6], [2, OPEN, OPEN, 1, OPEN, 6]], np.int32))
>>> score = points(np.array([0, 7, 3, 0, 5, 8]))
>>> counter, rows, columns = Counter([death, score], None, 3), np.arange(3), np.arange(3, 6)

Sorted by hi, the columns that a row beats are a prefix. Rows 0 and 1 beat the death at 1, and row 2
that at 6 too:

>>> beaten = counter.decided(rows, columns, step=0)
>>> beaten.order, beaten.reach
(array([0, 2, 1]), array([1, 1, 2]))

For the bit count, what a step leaves is a mask with a bit for each column, the first on the right:

>>> [f"{mask & 0b111:03b}" for mask in beaten.masks_of_rest(n_words=1)[:, 0]]
['110', '110', '010']

On the score alone, row 1 would beat columns 0 and 1. Death took column 0 first, which the overlap
of the two prefixes tells:

>>> outscored = counter.decided(rows, columns, step=2)
>>> outscored.reach - beaten.shared(outscored)
array([0, 1, 0])

The totals have a line for the wins and one for the losses of each tier:

>>> sum(splitting.count(counter, rows, columns))
1.0
>>> counter.totals.tolist()
[[1, 1, 2], [2, 0, 0], [0, 1, 0], [0, 1, 1]]
"""
