"""An optimality study in a few lines: how does SDU's gap grow as capacity gets noisier?"""

import numpy as np

import sdu_opt

print("gamma     gap  placement  assignment  proven")
for gamma in (0.0, 0.3, 0.6, 0.9):
    cities = [
        sdu_opt.generate(cells=20, sites=8, k=3, gamma=gamma, seed=seed) for seed in range(10)
    ]
    gaps = [sdu_opt.measure_gap(city) for city in cities]
    # Each figure is an interval. Its high end is safe even where a proof did not finish.
    total, placement, assignment = np.mean(
        [(gap.gap.high, gap.placement_loss.high, gap.assignment_loss.high) for gap in gaps], axis=0
    )
    proven = sum(gap.proven for gap in gaps)
    print(f"{gamma:5} {total:7.2%} {placement:10.2%} {assignment:11.2%} {proven:4}/{len(gaps)}")
