"""Protocols, folds, the runner, the cache and executors. Internal."""
