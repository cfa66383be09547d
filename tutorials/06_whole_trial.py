# %% [markdown]
# # How does one test serve a whole trial?
#
# A trial is analysed several times: when it is planned, at an interim look, and at the end. If each
# step has its own program, they can drift apart. Here we write the test once, and never edit it. It
# gives the sample size, the committee's report, the final analysis and the paper's tables. The
# trial is simulated.
#
# ## The test
#
# The protocol ranks death first, then the number of admissions for heart failure, and then a
# difference of at least 5 points in the change of the Kansas City Cardiomyopathy Questionnaire
# (KCCQ) at week 52. Patients are compared within regions. We write that against the columns that
# the trial's tables will have, although no patient has entered yet. Follow-up ends at the data cut,
# or earlier if the patient has left the study.

# %%
from pathlib import Path

import pandas as pd

from winratio import (
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    components,
    impute,
    monitor,
    report,
    subgroups,
    tipping_point,
)
from winratio.datasets import make_adam_trial
from winratio.planning import Event, Recurrence, Scenario, Score, plan_trial
from winratio.plotting import (
    plot_flow,
    plot_forest,
    plot_looks,
    plot_outcomes,
    plot_power,
    plot_tipping_point,
)
from winratio.reshape import add_events, add_visits

dates = {"follow_up": ["CUTDT", "EOSDT"], "origin": "RANDDT"}
endpoints = [
    TimeToEvent("DTHDT", **dates),
    RecurrentEvents("HFH", **dates),
    Continuous("KCCQ_CHG_52", margin=5),
]
test = WinRatioTest(endpoints, treatment="High", control="Placebo", strata="REGION")

# %% [markdown]
# ## The plan
#
# The test counts in days, so the scenario does too. Patients enter over two years, and the trial
# ends a year later. A committee will look once, when recruitment ends. It may stop the trial for
# success, or for futility.

# %%
outcomes = {
    "DTHDT": Event(risk=0.15, by=365, hazard_ratio=0.8, terminal=True),
    "HFH": Recurrence(rate=0.4, per=365, rate_ratio=0.7, dispersion=1),
    "KCCQ_CHG_52": Score(mean=2, sd=18, difference=5, at=364, missing=0.05),
}
scenario = Scenario(
    outcomes, accrual=730, follow_up=365, dropout=0.03, dropout_by=365, correlation=0.3
)
plan = plan_trial(test, scenario, power=0.9, looks=[730], futility=-2)
print(plan)
print(plan.looks[["n", "fraction", "boundary", "futility"]].round(2))
plot_power(plan.events)

# %% [markdown]
# By the look everyone has entered, but only about half of the events have happened. Stopping then
# would save a year, and no patients. The boundary at the look is strict, so the final one stays
# close to the usual 1.96.
#
# ## The data
#
# The trial delivers three tables: a row for each patient, for each event, and for each visit. The
# simulated trial also has a low dose, which the test leaves out. A column holds the date of each
# cut. The test stops counting events there, and `until` leaves out later visits.

# %%
patients, events, visits = make_adam_trial(plan.n * 3 // 2, random_state=1)
patients = add_events(patients, events, kind="EVENT", time="ADT")
scores = {"value": ["AVAL", "CHG"], "time": "ADT", "until": "CUTDT"}
at_the_look = add_visits(patients.assign(CUTDT=pd.Timestamp("2023-01-01")), visits, **scores)
trial = add_visits(patients.assign(CUTDT=pd.Timestamp("2024-01-01")), visits, **scores)

# %% [markdown]
# ## The interim look
#
# The committee's statistician passes the plan's fractions and futility bounds. Many patients have
# not yet reached week 52, so their pairs are left undecided on the KCCQ.

# %%
design = {"fractions": plan.looks["fraction"], "futility": plan.looks["futility"]}
looks = {"January 2023": at_the_look.query("RANDDT < CUTDT")}
interim = monitor(test, looks, "TRT01P", **design)
print(interim.summary())
plot_looks(interim)

# %% [markdown]
# The statistic lies between the two bounds, so the trial goes on.
#
# ## The missing scores
#
# At the end, some patients who were alive at week 52 have no score. We impute those from their
# baseline, their admissions and their other visits, within each arm. Those who had died by a visit
# get no value for it.

# %%
trial["N_HFH"] = trial["HFH"].map(len)
imputed = impute(
    trial,
    ["KCCQ_CHG_12", "KCCQ_CHG_26", "KCCQ_CHG_52"],
    by="TRT01P",
    using=["KCCQ_AVAL_0", "N_HFH"],
    unless="DTHDT",
    at=[84, 182, 364],
    origin="RANDDT",
    n_imputations=20,
    random_state=0,
)
results = test.fit(imputed, "TRT01P")
print(results)
flow = plot_flow(results, digits=2)

# %% [markdown]
# ## The final answer
#
# That p-value takes no account of the interim look. To get the one that does, we add the last look
# to the first.

# %%
looks["January 2024"] = imputed
monitored = monitor(test, looks, "TRT01P", **design)
print(monitored.final().round(4))

# %% [markdown]
# The estimate moves only a little. The p-value rises more: a trial that did not stop at the first
# look cannot end with a p-value under the 0.0037 that this look had spent.
#
# ## Does the answer hold up?
#
# The imputation assumed that those who left would have gone on like those who stayed. The tipping
# point shows how much worse the treated patients' missing scores would have to be to change the
# conclusion. The subgroups show whether the effect differs between kinds of patient.

# %%
shifts = [0, -10, -20, -30, -40]
tipping = tipping_point(test, trial, "TRT01P", imputed, columns="KCCQ_CHG_52", shifts=shifts)
plot_tipping_point(tipping)

groups = subgroups(test, imputed, "TRT01P", ["SEX", "DIABETES"])
forest = plot_forest(groups, digits=2)

# %% [markdown]
# ## The report
#
# One call puts it all into a document, in the words that readers should see. This writes two files
# into the current folder.

# %%
parts = {
    "Sample size": plan,
    "Primary analysis": [results, flow],
    "Allowing for the interim look": [monitored, plot_looks(monitored, digits=2)],
    "Each endpoint": [components(results), plot_outcomes(results)],
    "Subgroups": [groups, forest],
    "Tipping point": tipping,
}
labels = {
    "DTHDT": "Death",
    "HFH": "Admissions for heart failure",
    "KCCQ_CHG_12": "Change in KCCQ at week 12",
    "KCCQ_CHG_26": "Change in KCCQ at week 26",
    "KCCQ_CHG_52": "Change in KCCQ at week 52",
    "KCCQ_AVAL_0": "KCCQ at baseline",
    "N_HFH": "Number of admissions",
    "TRT01P": "Arm",
    "Low": "Low dose",
    "High": "High dose",
    "REGION": "Region",
    "SEX": "Sex",
    "DIABETES": "Diabetes",
}
title, header = "A simulated trial in heart failure", "All randomised patients"
document = report(parts, title=title, labels=labels, header=header)
document.to_docx("whole_trial.docx")
Path("whole_trial.html").write_text(document.as_html())
print(report(results, labels=labels))

# %% [markdown]
# ## What to conclude
#
# The high dose is better than placebo, by a test that allows for the interim look and for the
# missing scores. The number for the abstract is the final estimate. The hierarchy that gave it is
# the one that gave the sample size, because it is the same object.
