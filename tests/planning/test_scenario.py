"""Every figure that a scenario states holds in its trials."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from winratio.planning import Event, Levels, Recurrence, Scenario, Score

SIZE = 100_000
OUTCOMES = {
    "stroke": Event(risk=0.3, by=2, hazard_ratio=0.6, shape=1.5, delay=0.5),
    "visits": Recurrence(rate=0.8, rate_ratio=1.25, dispersion=0.7),
    "pain": Score(mean=5, sd=2, difference=-1, at=1, missing=0.1, better="lower"),
    "class": Levels(control=[0.2, 0.5, 0.3], treatment=[0.1, 0.4, 0.5]),
}


def is_near(values, expected):
    values = np.asarray(values, float)
    return abs(values.mean() - expected) < 4 * stats.sem(values)


@pytest.fixture(scope="module", params=[-0.3, 0, 0.9])
def arms(request):
    trial = Scenario(OUTCOMES, follow_up=2, correlation=request.param, allocation=0.6)(SIZE, 0)
    return request.param, trial[trial["arm"] == 1], trial[trial["arm"] == 0]


def test_an_event_has_its_risk_shape_delay_and_hazard_ratio(arms):
    _, treated, controls = arms
    curve = stats.weibull_min(1.5, scale=2 / (-np.log(0.7)) ** (1 / 1.5))
    assert is_near(controls["stroke"].notna(), 0.3)
    for time in (0.5, 1, 2):
        assert is_near(controls["stroke"] <= time, curve.cdf(time))
        survival = curve.sf(0.5) * (curve.sf(time) / curve.sf(0.5)) ** 0.6
        assert is_near(treated["stroke"] <= time, 1 - survival)


def test_a_recurrence_has_its_rates_and_dispersion(arms):
    for arm, mean in zip(arms[1:], (2, 1.6), strict=True):
        counts = arm["visits"].map(len)
        assert is_near(counts, mean)
        assert is_near((counts - mean) ** 2, mean + 0.7 * mean**2)
        assert is_near(np.concatenate(arm["visits"].tolist()), 1)
        assert all(times == sorted(times) for times in arm["visits"])


def test_scores_and_levels_have_their_figures(arms):
    _, treated, controls = arms
    assert len(treated) == 0.6 * SIZE
    for arm, mean, chances in ((treated, 4, [0.1, 0.4, 0.5]), (controls, 5, [0.2, 0.5, 0.3])):
        assert is_near(arm["pain"].isna(), 0.1)
        assert is_near(arm["pain"].dropna(), mean)
        assert is_near((arm["pain"].dropna() - mean) ** 2, 4)
        for level, chance in enumerate(chances):
            assert is_near(arm["class"] == level, chance)


def test_the_correlation_ties_doing_badly_to_doing_badly(arms):
    correlation, _, controls = arms
    seen = controls.dropna(subset="pain")
    pain = (seen["pain"] - 5) / 2
    # The mean of one normal value, where another is in its upper tail.
    for worst, share in ((seen["stroke"].notna(), 0.3), (seen["class"] == 0, 0.2)):
        assert is_near(pain[worst], correlation * stats.norm.pdf(stats.norm.isf(share)) / share)
    assert np.sign(round(pain.corr(seen["visits"].map(len)), 1)) == np.sign(correlation)


def test_a_labelled_matrix_is_read_by_its_names():
    scores = {name: Score(mean=0, sd=1) for name in "abc"}
    matrix = pd.DataFrame([[1, 0.7, 0], [0.7, 1, -0.2], [0, -0.2, 1]], list("cab"), list("cab"))
    found = Scenario(scores, follow_up=0, correlation=matrix)(SIZE, 0)[list("cab")].corr()
    np.testing.assert_allclose(found, matrix, atol=0.012)


def test_accrual_dropout_and_death_end_follow_up():
    outcomes = {**OUTCOMES, "death": Event(risk=0.2, terminal=True)}
    trial = Scenario(outcomes, accrual=2, follow_up=1, max_follow_up=2.5, dropout=0.1)(SIZE, 0)
    assert stats.kstest(trial["entry"], stats.uniform(0, 2).cdf).pvalue > 0.001
    assert is_near(trial["follow_up"] >= 1, 0.8 * 0.9)
    assert trial["follow_up"].max() == 2.5
    assert (trial["entry"] + trial["follow_up"]).max() == pytest.approx(3)
    assert (
        trial["death"].dropna().equals(trial["follow_up"][trial["death"].notna()].rename("death"))
    )
    assert not (trial["stroke"] > trial["follow_up"]).any()
    assert trial["pain"][trial["follow_up"] < 1].isna().all()


def test_an_earlier_time_shows_the_same_trial():
    scenario = Scenario(OUTCOMES, accrual=2, follow_up=1, dropout=0.1, correlation=0.3)
    whole, early = scenario(500, 7), scenario(500, np.random.default_rng(7), at=1.5)
    whole = whole[whole["entry"] <= 1.5]
    ends = np.minimum(whole["follow_up"], 1.5 - whole["entry"])
    expected = whole.assign(
        follow_up=ends,
        stroke=whole["stroke"].where(whole["stroke"] <= ends),
        visits=[
            [t for t in times if t <= end] for times, end in zip(whole["visits"], ends, strict=True)
        ],
        pain=whole["pain"].where(ends >= 1),
    )
    pd.testing.assert_frame_equal(early, expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Event(risk=10), "risk must .* percent, write 0.1"),
        (lambda: Event(risk=0.1, hazard_ratio=0), "hazard_ratio must be above 0"),
        (lambda: Score(mean=0, sd=1, missing=5), "missing must .* write 0.05"),
        (lambda: Levels(control=[0.5, 0.4], treatment=[0.5, 0.5]), "control.* add up to 0.9"),
        (lambda: Levels(control=[0.5, 0.5], treatment=[40, 60]), "treatment.*Divide them by 100"),
        (lambda: Levels(control=[0.5, 0.5], treatment=[0.2, 0.3, 0.5]), "2 chances"),
        (lambda: Scenario(OUTCOMES, follow_up=1, dropout=3), "dropout must"),
        (lambda: Scenario(OUTCOMES, follow_up=1, correlation=-0.5), "correlation -0.5"),
        (lambda: Scenario(OUTCOMES, follow_up=1, correlation=30), "correlation must"),
        (lambda: Scenario(OUTCOMES, follow_up=1, correlation=np.eye(3)), "4 by 4"),
        (lambda: Scenario(OUTCOMES, follow_up=1, correlation=np.tri(4)), "symmetric"),
        (lambda: Scenario(OUTCOMES, follow_up=0.5), "'pain' is taken at=1"),
        (lambda: Scenario(OUTCOMES, follow_up=0, accrual=1), "nobody reaches"),
        (lambda: Scenario(OUTCOMES, follow_up=3, max_follow_up=0.5), "nobody reaches"),
        (lambda: Scenario(OUTCOMES, follow_up=0), "nobody is followed"),
        (lambda: Scenario({"arm": Event(risk=0.1)}, follow_up=1), "rename 'arm'"),
        (lambda: Scenario({"a": Recurrence(rate=40)}, follow_up=365)(9, 0), "rate=40"),
    ],
)
def test_impossible_figures_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
