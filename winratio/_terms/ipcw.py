"""Inverse-probability-of-censoring weights, for the estimate at a horizon.

In each cell, x_i is the first endpoint's time cut at the horizon, c_s patients are lost at time s,
and k_s are followed beyond it:

    G(t) = Π_{s < t} k_s / (k_s + c_s)      weight: 0 if lost, else 1 / G(x_i)
    z_s = Σ_{x_l > s} a_l / k_s
    term: a_i + [i lost] z_{x_i} - Σ z_s c_s / (k_s + c_s),  over s < x_i, and s = x_i if i is lost
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from winratio._moments.design import Design
from winratio._terms.terms import Terms


class _Cell(NamedTuple):
    """The `patients` in order of time, and for each the number of times s `before` theirs."""

    patients: np.ndarray
    before: np.ndarray
    c: np.ndarray
    k: np.ndarray


def _cells(design: Design, x: np.ndarray, lost: np.ndarray) -> list[_Cell]:
    cells = []
    for members in design.cell_members():
        patients = members[x[members].argsort(kind="stable")]
        s, c = np.unique(x[patients][lost[patients]], return_counts=True)
        k = len(patients) - x[patients].searchsorted(s, "right")
        cells.append(_Cell(patients, s.searchsorted(x[patients]), c, k))
    return cells


def weights(design: Design, x: np.ndarray, lost: np.ndarray) -> np.ndarray:
    found = np.zeros(len(x))
    for patients, before, c, k in _cells(design, x, lost):
        found[patients] = np.append(1, np.cumprod((k + c) / k))[before]
    return np.where(lost, 0, found)


def adjust(terms: Terms, design: Design, x: np.ndarray, lost: np.ndarray) -> Terms:
    own, edge = terms.own.copy(), np.zeros((*terms.own.shape[:2], 1))
    for patients, before, c, k in _cells(design, x, lost):
        is_lost = lost[patients]
        z = terms.own[..., patients[::-1]].cumsum(axis=-1)[..., k - 1] / k
        expected = np.concatenate([edge, np.cumsum(z * c / (k + c), axis=-1)], axis=-1)
        own[..., patients] -= expected[..., before + is_lost]
        own[..., patients[is_lost]] += z[..., before[is_lost]]
    return replace(terms, own=own)
