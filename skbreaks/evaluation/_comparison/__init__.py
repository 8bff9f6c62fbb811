"""Tests of one forecast against another."""
