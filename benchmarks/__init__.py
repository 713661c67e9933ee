"""Commands that measure every figure in the docs: ``python -m benchmarks.NAME [--write]``."""
