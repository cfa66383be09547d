"""What `format_4.pickle.gz` holds: the output of `dumps` under release 0.4.0, compressed."""

import io

import numpy as np
import pandas as pd
import stored_2
import stored_3
from stored import _Pickler

import winratio as w


class _TablePickler(_Pickler):
    """Stores tables as plain lists with their attrs, whatever the version of pandas."""

    def reducer_override(self, thing):
        if isinstance(thing, pd.DataFrame):
            labels = thing.index.tolist()
            return _table, (thing.to_dict("list"), labels, list(thing.index.names), thing.attrs)
        return super().reducer_override(thing)


def _table(columns, labels, names, attrs):
    table = pd.DataFrame(columns, pd.Index(labels)).rename_axis(index=names)
    table.attrs = attrs
    return table


def answers(thing):
    if isinstance(thing, pd.DataFrame):
        return thing.select_dtypes("number").to_numpy(float).ravel()
    if isinstance(thing, w.PermutationResults):
        return np.append(thing.null_distribution, thing.pvalue)
    return stored_3.answers(thing)


def imputed():
    model = {"by": "arm", "reference": 0, "strategy": "jump-to-reference"}
    return w.impute(stored_2.trial(), "kccq", **model, n_imputations=3, random_state=0)


def things():
    yield from stored_3.things()
    data, tables = stored_2.trial().assign(id=range(80)), imputed()
    test = w.WinRatioTest([w.TimeToEvent("death_time", "death"), "kccq"], alternative="greater")
    yield test.fit(tables, "arm")
    yield w.WinRegression(["kccq"], covariates=["age"]).fit(tables, "arm")
    yield w.permutation_test(test, data, "arm", n_resamples=19, random_state=0)
    separated = data[:8].assign(death=0, kccq=data["arm"][:8])
    yield w.sensitivity(test, data, "arm", {"All": {}, "Few": {"X": separated}})
    yield w.subgroups(test, data, "arm", "level")
    yield w.tipping_point(test, stored_2.trial(), "arm", tables, columns="kccq", shifts=[0, -5])
    looks = {"first": data[:50], "last": [each.assign(id=range(80)) for each in tables]}
    yield w.monitor(test, looks, "arm", fractions=[0.5, 1], futility=[-1, None], id="id")


def dumps():
    """Each is stored with its report. The imputed tables come last."""
    stored = []
    for thing in things():
        document = None if isinstance(thing, w.planning.Scenario) else w.report(thing)
        stored.append((thing, answers(thing), document, document and document.as_text()))
    file = io.BytesIO()
    _TablePickler(file, 4).dump((stored, imputed()))
    return file.getvalue()
