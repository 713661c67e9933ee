"""Whole jobs: presets, searches and model files."""
