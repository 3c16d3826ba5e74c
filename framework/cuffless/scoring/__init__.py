"""Metrics, standards and ranking, as pure functions of a predictions table."""
