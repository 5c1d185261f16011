"""The whole integrity risk of 300 random skies: every fault, under every set of exclusions.

The evaluation is the plain one of the tests. Exits with 1 if a sky's risk is over its budget.
"""

import sys

from rtraim.integrity.araim.shares import MAX_EXCLUSIONS
from tests.integrity.plain_risk import WholeRisk

G, E, C, R = range(4)
SKIES_OF_A_KIND = 50
KINDS = {
    "APV-I, two constellations": (((G, 7), (E, 4)), {}),
    "LNAV, two clocks for GPS": (((G, 5), (G, 2), (E, 4)), {"operation": "npa"}),
    "LPV-200, study, fixed": (
        ((G, 6), (E, 5)),
        {"operation": "lpv200", "ism": "study", "integrity": {"temporal": "fixed"}},
    ),
    "APV-I, four constellations": (((G, 6), (E, 2), (C, 2), (R, 2)), {}),
    "APV-I, GPS doubted": (((G, 6), (E, 6)), {"gps": {"p_const": 1e-4}}),
    "LNAV, mhss": (((G, 7), (E, 5)), {"operation": "npa", "integrity": {"method": "mhss"}}),
}


def main():
    worst = 0.0
    for name, (groups, settings) in KINDS.items():
        risk = WholeRisk(groups, SKIES_OF_A_KIND, seed=0, **settings)
        sets = [events for size in range(MAX_EXCLUSIONS + 1) for events in risk.sets(size)]
        spent = risk.total(sets) / risk.plan.budget.phmi
        print(f"{name}: {len(sets):,} sets; {spent.min():.3f} to {spent.max():.4f} of the budget", flush=True)
        worst = max(worst, spent.max())
    sys.exit(int(worst > 1))


if __name__ == "__main__":
    main()
