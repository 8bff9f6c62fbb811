"""Break dates, and tests on coefficients."""
