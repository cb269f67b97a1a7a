"""When a gap is too small for solvers to agree on."""


def is_marginal(gap: float, weight: float, size: float, tolerance: float) -> bool:
    """Whether loosening each row by about the tolerance, or by rounding, closes the gap."""
    return bool(gap <= 10 * tolerance * weight or gap <= 1e-9 * size)
