"""The README's picture: one sequence of Schlögl's reactions, under three filters."""

import asyncio
from pathlib import Path

import numpy as np
import pandas as pd
from exact import SCHLOGL, trained
from lab import Lab
from matplotlib.figure import Figure

STATES = np.linspace(20, 650, 211)
SHOWN_TIMES = [0.2, 0.4, 0.6, 0.8, 1.0]
STYLES = {"Exact": ("0.8", 5), "ddf's deep filter": ("C0", 1.5), "Ensemble Kalman": ("C1", 1.5)}


async def draw(lab: Lab, path: Path) -> None:
    """It shows the most ambiguous of twenty sequences, since all filters agree on a clear one."""
    model = await trained(lab, SCHLOGL, "logbsdef")
    many = await lab.simulate(SCHLOGL, 20)
    estimates = await lab.table(f"filter {SCHLOGL} --method grid", many)
    chosen = estimates.groupby("sequence")["sd_x1"].mean().idxmax()
    points = pd.MultiIndex.from_product(
        [[chosen], SHOWN_TIMES, STATES], names=["sequence", "t", "x1"]
    ).to_frame(index=False)
    points.to_csv(many.with_stem("points"), index=False)
    data = (many, "--points", many.with_stem("points"))
    tables = await asyncio.gather(
        lab.table(f"density {SCHLOGL} --method grid", *data),
        lab.table("density", model.path, *data),
        lab.table(f"density {SCHLOGL} --method enkf", *data),
    )
    figure = Figure(figsize=(9, 1.9), layout="constrained")
    panels = figure.subplots(1, len(SHOWN_TIMES), sharey=True, squeeze=False)[0]
    for (label, (colour, width)), found in zip(STYLES.items(), tables, strict=True):
        curves = np.exp(found["log_density"].to_numpy()).reshape(len(SHOWN_TIMES), -1)
        for panel, curve in zip(panels, curves, strict=True):
            panel.plot(STATES, curve, color=colour, linewidth=width, label=label)
    for panel, time in zip(panels, SHOWN_TIMES, strict=True):
        panel.set(xlabel="molecules", yticks=[])
        panel.set_title(f"t = {time}", fontsize=10)
        panel.spines[["left", "top", "right"]].set_visible(False)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    pending = path.with_suffix(".pending")
    figure.savefig(pending, format="png", dpi=110, metadata={"Software": None})
    pending.replace(path)
