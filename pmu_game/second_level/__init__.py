"""The placement game, exact on small grids and with certified bounds on larger ones."""
