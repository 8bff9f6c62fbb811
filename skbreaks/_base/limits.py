"""Quick refusals of searches that could not finish."""


def check_limit(work: str, size: float, limit: float, remedy: str) -> None:
    """Refuse ``work`` (such as "An exact search on 900,000 rows") if ``size`` passes ``limit``."""
    if size > limit:
        raise ValueError(
            f"{work} takes about {size:.1e} steps, past the limit of {limit:.0e}. {remedy}"
        )
