"""Leads to learn from: real hearts and real noise, varied, with rare events written in."""
