"""Splitters that choose which rows to test on."""
