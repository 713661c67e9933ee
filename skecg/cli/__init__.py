"""The ``skecg`` command."""
