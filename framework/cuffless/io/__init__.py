"""One reader per file format, and the study folder."""
