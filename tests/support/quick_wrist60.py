"""Settings under which wrist60 trains its network in a few steps."""

QUICK = {"wrist60.epochs": 2}
