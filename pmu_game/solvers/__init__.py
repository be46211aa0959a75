"""Solvers that know nothing about grids."""
