"""The calendar times at which a trial's information first reaches some shares of its last."""

from functools import cache

import numpy as np

from winratio._base.messages import record
from winratio._base.parallel import progress_bar
from winratio._fit.refits.pipelines import TestLike
from winratio.planning import _projection
from winratio.planning._common_random_numbers import Batch, simulate_batch
from winratio.planning._large_trial import batch_size
from winratio.planning._scenario import Scenario

# The information may fall as well as rise, so these steps are tried in turn before any halving.
_STEPS = 10
_CLOSE_ENOUGH = 0.01
# So many simulated patients, times the share of pairs decided, give a fraction to about 0.008.
_PATIENTS_NEEDED = 16_000
_MOST_BATCHES = 20


def times_of(
    fractions: np.ndarray, test: TestLike, scenario: Scenario, seed: int, progress: bool | str
) -> list[float]:
    """`fractions` are those of the interim looks. The times are round numbers."""
    size, end = batch_size(test, scenario), scenario._end
    if end == 0:
        raise ValueError("With follow_up=0 and accrual=0 there is no time for an interim look.")
    decimals = -int(np.floor(np.log10(end / 300)))

    def simulated(time: float, n_batches: int) -> Batch:
        """Every time sees the same patients."""
        rng = np.random.default_rng(seed)
        with record(quiet=True):
            batches = [simulate_batch(test, scenario, [time], size, rng) for _ in range(n_batches)]
        return _projection.mean_of([batch for batch, _ in batches])

    decided = max(simulated(end, 1).shares.sum(), 1e-6)
    n_batches = int(min(np.ceil(_PATIENTS_NEEDED / (size * decided)), _MOST_BATCHES))

    @cache
    def information(time: float) -> float:
        try:
            batch = simulated(time, n_batches)
        except ValueError:  # Nobody has entered yet, or reached the horizon that IPCW needs.
            return 0.0
        return _projection.information(batch)[0] if batch.shares.all() else 0.0

    def first_reaching(wanted: float) -> float:
        steps = [*np.linspace(0, end, _STEPS + 1)[:-1].round(decimals).tolist(), end]
        k = next(k for k in range(1, _STEPS + 1) if information(steps[k]) >= wanted)
        before, after = steps[k - 1], steps[k]
        while information(after) > wanted + _CLOSE_ENOUGH * information(end) or after == end:
            middle = round((before + after) / 2, decimals)
            if middle in (before, after):
                break
            before, after = (before, middle) if information(middle) >= wanted else (middle, after)
        return after

    times = []
    with progress_bar(progress, "Finding the looks", len(fractions)) as advance:
        for fraction in fractions:
            times.append(first_reaching(fraction * information(end)))
            advance(1)
    if not (np.diff([0, *times, end]) > 0).all() or information(end) == 0:
        raise ValueError(
            "No separate times have these fractions of the information, which comes all at once, "
            "or not at all. Use fewer fractions or a longer accrual, or give the times as looks=."
        )
    return times
