"""Compare cuffless blood-pressure methods on people they have never seen."""
