"""What the torch methods share. Import from the modules."""
