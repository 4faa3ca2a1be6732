"""Rebuild the regression corpus: synthetic instances, and their optima under both models.

An optimum is kept only if the branch and bound and the textbook MILP both prove it and agree, and
enumeration agrees too where it can finish.
"""

import contextlib
from pathlib import Path

import numpy as np

import sdu_opt
from sdu_opt import Instance, generate

FOLDER = Path(__file__).resolve().parent / "corpus"


def ordinary():
    sizes = {"tiny": (8, 5, 3, 6), "small": (12, 6, 2, 12), "town": (24, 8, 3, 12)}
    settings = (0.7, 0.1, 0.5), (0.7, 0.9, 0.8), (1.3, 0.1, 0.8), (1.3, 0.9, 0.5), (1.0, 0.5, 0.2)
    for group, (label, size) in enumerate(sizes.items()):
        for number, (kappa, gamma, weight) in enumerate(settings, 1):
            seed = 10 * group + number
            yield (
                f"{label}-{number}",
                generate(*size, kappa=kappa, gamma=gamma, lambda_=weight, seed=seed),
            )


def awkward():
    base = generate(9, 5, 3, 6, kappa=0.8, gamma=0.4, lambda_=0.7, seed=40)
    workload, capacity, cost = base.workload, base.capacity, base.cost

    def changed(**changes):
        return base.replace(scale=None, **changes)

    def scaled(array, rows, factor):
        array = array.copy()
        array[rows] *= factor
        return array

    yield "one-site-open", generate(9, 5, 1, 6, seed=41)
    yield "every-site-open", generate(8, 4, 4, 6, seed=42)
    yield "one-cell", generate(1, 4, 2, 6, seed=43)
    yield "one-scenario", generate(9, 5, 3, 1, seed=44)
    yield "lambda-zero", changed(lambda_=0)
    yield "lambda-one", changed(lambda_=1)
    yield "idle-cells", changed(workload=scaled(workload, [0, 3, 4], 0))
    yield "no-workload", changed(workload=0 * workload)
    yield "no-capacity", changed(capacity=0 * capacity)
    yield "dead-sites", changed(capacity=scaled(capacity, [0, 1, 2], 0))
    twins = [0, 0, 0, 3, 3]
    yield (
        "coincident-sites",
        changed(cost=cost[:, twins], site_positions=base.site_positions[twins]),
    )
    yield "oversized-cell", changed(workload=np.vstack([3 * capacity.max(axis=0), workload[1:]]))
    yield "tiny-values", changed(workload=workload * 1e-9, capacity=capacity * 1e-9)
    yield "huge-values", changed(workload=workload * 1e12, capacity=capacity * 1e12)
    yield "site-rules", changed(required=["s4"], forbidden=["s0"])
    # With lambda 0.5 and both scales 0.5, the objective is f + g.
    closeness = np.array([[0.5, 0, 0.5, 0.5], [1, 0.5, 0.5, 1], [0.5, 0, 0.5, 0.5]])
    yield "not-submodular", Instance([1, 4, 3], [2, 5, 3, 4], 1 - closeness, 3, scale=(0.5, 0.5))


def proven_optimum(instance, model):
    results = [
        sdu_opt.solve(instance, "exact", model=model, strategy=strategy, target_gap=1e-9)
        for strategy in ("branch", "textbook")
    ]
    with contextlib.suppress(sdu_opt.InputError):
        results.append(sdu_opt.solve(instance, "enumerate", model=model))
    values = [result.objective for result in results]
    assert all(result.status == "optimal" for result in results), results
    assert np.ptp(values) <= 1e-8 * max(values), results
    return max(values), len(results) == 3


lines = ["instance,model,optimum,enumerated"]
for name, instance in (*ordinary(), *awkward()):
    sdu_opt.write(instance.replace(name=name), FOLDER / f"{name}.json")
    for model in ("saa", "mean"):
        optimum, enumerated = proven_optimum(instance, model)
        lines.append(f"{name},{model},{optimum:.12g},{'yes' if enumerated else 'no'}")
(FOLDER / "optima.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
