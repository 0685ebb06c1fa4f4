"""RSU sites, coverage, radio and backhaul, as pure functions."""
