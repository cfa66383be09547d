"""Rules become each patient's wins and losses at each tier, in O(N) memory.

Start at `counts`, which shares out blocks of pairs. `crossovers` chooses each block's algorithm. A
small block is compared `pairwise`. In a large one, `interval_blocks` turns general rules into
intervals, and `divide_and_conquer` counts those by `sorted_prefixes` or by `bit_masks`.

Take three rows against three columns. On death, a time t is the interval [t, t], and a censoring
at t is [t, OPEN]. A row wins where its lo is above the column's hi. A score then decides the rest.

>>> import numpy as np
>>> from winratio._core.counting.running_totals import RunningTotals
>>> from winratio._core.counting import divide_and_conquer
>>> from winratio._core.tiers.kinds import OPEN, Intervals, points
>>> death = Intervals(*np.array([[2, 5, 9, 1, 4, 6], [2, OPEN, OPEN, 1, OPEN, 6]], np.int32))
>>> score = points(np.array([0, 7, 3, 0, 5, 8]))
>>> running = RunningTotals([death, score], None, 3)
>>> rows, columns = np.arange(3), np.arange(3, 6)

Sorted by hi, the columns that a row beats are a prefix. Rows 0 and 1 beat the death at 1, and row 2
that at 6 too:

>>> beaten = running.decided(rows, columns, step=0)
>>> beaten.order, beaten.reach
(array([0, 2, 1]), array([1, 1, 2]))

For the bit count, what a step leaves is a mask with a bit for each column, the first on the right:

>>> [f"{mask & 0b111:03b}" for mask in beaten.masks_of_rest(n_words=1)[:, 0]]
['110', '110', '010']

On the score alone, row 1 would beat columns 0 and 1. Death took column 0 first, which the overlap
of the two prefixes tells:

>>> outscored = running.decided(rows, columns, step=2)
>>> outscored.reach - beaten.shared(outscored)
array([0, 1, 0])

The totals have a line for the wins and one for the losses of each tier:

>>> sum(divide_and_conquer.count(running, rows, columns))
1.0
>>> running.totals.tolist()
[[1, 1, 2], [2, 0, 0], [0, 1, 0], [0, 1, 1]]
"""
