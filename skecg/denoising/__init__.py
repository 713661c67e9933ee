"""Stages that clean recordings, one method a file."""
