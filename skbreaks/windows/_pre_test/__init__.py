"""Boot and Pick's strategies, which follow a test for each row to forecast."""

from skbreaks.windows._pre_test.strategy import PreTest

__all__ = ["PreTest"]  # older pickles look for them here
