"""A problem that drofolio has never heard of: two products that share an oven.

Each product has a newsvendor's cost. Their sum is the largest of four affine pieces, one for each
way in which the two can run short or be left over.
"""

from itertools import product

import numpy as np

import drofolio
from drofolio.strategies import PiecewiseAffine, Radius, Support

SHORTAGE, WASTE = (6, 3), (1, 1)
CAPACITY = 110


def pieces(baked):
    for slope in product(*((short, -waste) for short, waste in zip(SHORTAGE, WASTE, strict=True))):
        yield np.array(slope), -np.array(slope) @ baked


model = PiecewiseAffine(
    size=2,
    pieces=pieces,
    constraints=lambda baked: [baked >= 0, baked.sum() <= CAPACITY],
    support=Support.box([0, 0], [120, 120]),
)

random = np.random.default_rng(0)
forecast = random.normal(0, 1, 120)  # Warm days sell more of the first, and less of the second.
demand = random.normal(50 + np.outer(forecast, [10, -10]), 4)

robust = drofolio.NWDRO(model=model, radius=Radius(20, decay=1))
for strategy in (drofolio.SAA(model=model), robust):
    days = drofolio.replay(strategy, demand, forecast, window=60)
    print(
        f"{strategy.name}: promised {days['objective'].mean():.1f}, paid {days['cost'].mean():.1f}"
    )

tomorrow = robust.explain(drofolio.View.of(demand, forecast, now=1.5))
print(f"For a warm day, bake {tomorrow.action.round(1)}.")
print(f"Its certificate is {tomorrow.nominal_cost:.1f} nominal + {tomorrow.premium:.1f} premium.")
