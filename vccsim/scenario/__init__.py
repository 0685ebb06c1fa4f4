"""Typed, validated settings from YAML."""
