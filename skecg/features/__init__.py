"""Stages that turn beats into rows of numbers."""
