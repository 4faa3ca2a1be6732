"""Draw the README's picture."""

from pathlib import Path

from matplotlib.figure import Figure

import sdu_opt

city = sdu_opt.generate(3000, grid=12, k=8, scenarios=48, gamma=0.5, seed=5)
gap = sdu_opt.measure_gap(city)
figure = Figure((8.5, 6.6), layout="constrained")
top, bottom = figure.subplots(2, height_ratios=(9, 1))
sdu_opt.plot_map(gap.optimum, city, top)
sdu_opt.plot_gap(gap, bottom)
figure.savefig(Path(__file__).with_name("city.png"), dpi=100)
