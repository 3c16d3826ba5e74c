"""Signal processing that two or more methods share. Import from the modules."""
