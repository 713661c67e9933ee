"""Stages that find beats."""
