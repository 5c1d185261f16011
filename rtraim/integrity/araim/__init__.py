"""The live algorithm: fault modes, subsets, tests and protection levels.

The modules write out their equations, and cite their sources by these names:

- Blanch 2015: J. Blanch, T. Walter, P. Enge, Y. Lee, B. Pervan, M. Rippl, A. Spletter and V. Kropp, "Baseline
  advanced RAIM user algorithm and possible improvements", IEEE Transactions on Aerospace and Electronic
  Systems 51(1), 713-732, doi:10.1109/TAES.2014.130739.
- ADD: the reference airborne algorithm description document of Working Group C's ARAIM subgroup, which
  carries that algorithm on.
- Milner 2020: C. Milner, B. Pervan, J. Blanch and M. Joerger, "Evaluating integrity and continuity over time
  in advanced RAIM", IEEE/ION PLANS, 502-514, doi:10.1109/PLANS46316.2020.9109924.
- MAAST: Stanford's `mhss_raim_baseline_v5`. Where the sources differ we follow it.
"""
