"""Tables, plots and pages. Internal."""
