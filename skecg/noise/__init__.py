"""Noise models, and the stage that adds them to recordings."""
