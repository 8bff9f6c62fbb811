"""Quick errors for searches that could not finish."""


class LimitError(ValueError):
    """The work would take too long, or no table of critical values reaches this case."""


def check_limit(work: str, size: float, limit: float, remedy: str) -> None:
    """Reject ``work`` (such as "An exact search on 900,000 rows") if ``size`` passes ``limit``."""
    if size > limit:
        raise LimitError(
            f"{work} takes about {size:.1e} steps, past the limit of {limit:.0e}. {remedy}"
        )
