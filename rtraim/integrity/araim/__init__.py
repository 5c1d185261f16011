"""The live algorithm: fault modes, subsets, tests and protection levels."""
