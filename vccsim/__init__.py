"""Trace-driven simulation of task replication in vehicular clouds."""
