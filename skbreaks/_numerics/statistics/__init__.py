"""The loops behind the statistics of the tests and monitors."""
