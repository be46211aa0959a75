"""The command `pmu-game`: the only code that prints."""
