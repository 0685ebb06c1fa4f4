"""The policy interface and one file per policy."""
