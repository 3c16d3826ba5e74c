"""Registers the plugin."""

CUFFLESS_API = 1
