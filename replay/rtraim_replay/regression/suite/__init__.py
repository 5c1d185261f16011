"""Many recordings, each held to its baseline and its requirements. docs/regression.md has the formats."""
