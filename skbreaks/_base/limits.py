"""Quick errors for searches that could not finish."""

# A factor takes the square of the columns in memory, and merging two takes their cube in time.
MAX_COLUMNS = 1_000


class LimitError(ValueError):
    """The work would take too long, or no table of critical values reaches this case."""


def check_limit(work: str, size: float, limit: float, remedy: str) -> None:
    """Reject ``work`` (such as "An exact search on 900,000 rows") if ``size`` passes ``limit``."""
    if size > limit:
        raise LimitError(
            f"{work} takes about {size:.1e} steps, past the limit of {limit:.0e}. {remedy}"
        )


def check_columns_limit(n_columns: int) -> None:
    """Reject a table on which least squares would store or update too large a factor."""
    if n_columns > MAX_COLUMNS:
        raise LimitError(
            f"X has {n_columns:,} columns, past the limit of {MAX_COLUMNS:,} for updated least "
            "squares, break dates and linear tests. Use fewer, as with PCA in a Pipeline; or one "
            'window, such as window="full"; or the default window around an estimator that is '
            "refitted, such as make_pipeline(StandardScaler(), Ridge())."
        )
