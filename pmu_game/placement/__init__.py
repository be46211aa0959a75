"""Choosing where the PMUs go when nobody attacks."""
