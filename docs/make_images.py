"""Redraw the manual's images from the examples beside which they stand.

python docs/make_images.py [page ...]
"""

import doctest
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot

from winratio import TimeToEvent, WinRatioTest, components, report
from winratio.datasets import load_colon

DOCS = Path(__file__).resolve().parent


def draw_the_graph(results):
    """Draw the five patients of "How it works", with an arrow from each winner to the loser."""
    names = list(results.scores.index)
    is_treated = [name in "AB" for name in names]
    angles = np.radians([144, 216, 288, 0, 72])
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    kinds = {
        (True, False): ("A win for the treatment", "#0B4F85", "-"),
        (False, True): ("A loss for the treatment", "#E69F00", "--"),
    }
    within = ("A pair within one arm", "#AAAAAA", ":")
    _, ax = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for winner, loser in np.argwhere(results.U == 1):
        _, colour, line = kinds.get((is_treated[winner], is_treated[loser]), within)
        arrow = {"arrowstyle": "-|>", "color": colour, "linestyle": line, "linewidth": 1.8}
        arrow |= {"shrinkA": 17, "shrinkB": 17, "mutation_scale": 18}
        ax.annotate("", places[loser], places[winner], arrowprops=arrow)
    for name, place, treated in zip(names, places, is_treated, strict=True):
        face, ink = ("#0B4F85", "white") if treated else ("white", "black")
        ax.plot(*place, "o", markersize=28, color=face, markeredgecolor="black")
        ax.text(*place, name, color=ink, ha="center", va="center", fontsize="large")
    for label, colour, line in [*kinds.values(), within]:
        ax.plot([], [], line, color=colour, label=label)
    for label, face in (("Treated", "#0B4F85"), ("Control", "white")):
        ax.plot([], [], "o", color=face, markeredgecolor="black", markersize=10, label=label)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    ax.set(xlim=(-1.1, 1.25), ylim=(-1.2, 1.2), aspect="equal")
    ax.set_axis_off()
    return ax


def draw_table_2() -> None:
    """The README's table is a picture of a report's page, for which this needs Chromium."""
    names = {"Death": "death", "Recurrence": "recurrence"}
    endpoints = [TimeToEvent(f"{event}_time", event, name=name) for name, event in names.items()]
    trial = load_colon()
    for event in names.values():
        trial[f"{event}_time"] = pd.to_timedelta(trial[f"{event}_time"], "D")
    results = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs").fit(trial, "arm")
    page = report(
        components(results), title="The colon cancer trial", numbered=False, landscape=True
    ).as_html()
    Path("table.html").write_text(page)
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1040,370"]
    picture = f"--screenshot={DOCS / 'images' / 'table_2.png'}"
    subprocess.run(["chromium", *options, picture, "table.html"], check=True, capture_output=True)


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())  # Some examples write files.
    draw_table_2()
    for page in sorted(DOCS.glob("*.md")):
        text, names = page.read_text("utf-8"), {}
        if (
            page.name == "index.md"
            or "images/" not in text
            or page.stem not in (sys.argv[1:] or [page.stem])
        ):
            continue
        for block in re.findall(r"```pycon\n(.*?)```", text, re.DOTALL):
            for example in doctest.DocTestParser().get_examples(block):
                exec(example.source, names)
        if page.stem == "how-it-works":
            names["graph"] = draw_the_graph(names["results"])
        # Each image is named after the variable that holds its axes.
        for name in re.findall(r"images/(\w+)\.png", text):
            np.ravel(names[name])[0].figure.savefig(DOCS / "images" / f"{name}.png", dpi=110)
