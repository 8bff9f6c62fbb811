"""Strategies that choose which past rows to fit on."""
