"""What `format_5.pickle.gz` holds: the output of `dumps` under release 0.5.0, compressed."""

import io

import numpy as np
import stored_2
import stored_4
from stored import further

import winratio as w

answers = stored_4.answers


def every_kind_of_endpoint():
    visits = w.LastCommonVisit(["age", "kccq"], margin=5)
    within = {1: w.TimeToEvent("death_time", "death"), 0: "kccq"}
    yield [w.Categories("death", levels=[1, 0], within=within), w.Custom(further, ["walk"])]
    yield [
        w.TimeToEvent(["death_time"], ["death"], horizon=700),
        w.RecurrentEvents("hosp_times", follow_up=["death_time"], horizon=700),
        w.Binary("diabetes", better=0),
        w.Continuous("kccq", cutoff=5),
        w.Ordinal("grade"),
        w.Continuous("age", margin=0.1, relative=True),
        visits,
    ]


def things():
    yield from stored_4.things()
    yield from new_in_this_format()


def new_in_this_format():
    data = stored_2.trial().assign(id=range(80), grade=np.arange(80) % 3)
    data["walk"] = (data["age"] * 3).mask(data.index % 5 == 0)
    for endpoints in every_kind_of_endpoint():
        results = w.WinRatioTest(endpoints).fit(data, "arm")
        yield results
        yield w.components(results)
    test = w.WinRatioTest(endpoints, censoring="ipcw", censoring_covariates=["weight"])
    yield test.fit(data, "arm")
    yield w.monitor(
        w.WinRatioTest(endpoints), {1: data}, "arm", fractions=[0.4], stopped=True, id="id"
    )


def dumps():
    """Each is stored with its summary and its report, and so with all that those worked out."""
    stored = []
    for thing in things():
        summary = thing.summary() if hasattr(thing, "summary") else None
        document = None if isinstance(thing, w.planning.Scenario) else w.report(thing)
        texts = [each and each.as_text() for each in (summary, document)]
        stored.append((thing, answers(thing), summary, document, texts))
    file = io.BytesIO()
    stored_4._TablePickler(file, 4).dump(stored)
    return file.getvalue()
