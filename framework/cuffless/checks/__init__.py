"""The conformance checks behind `cuffless check` and `cuffless.testing`. Internal."""
