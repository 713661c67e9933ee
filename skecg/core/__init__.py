"""Containers, base stages and the cache."""
