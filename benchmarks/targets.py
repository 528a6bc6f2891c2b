"""Saying how a ratio stands against its target."""


def times_as_fast(ratio: float, target: float) -> str:
    return f"{ratio:.3g} times as fast" + (f" (MISSED: {target:g})" if ratio < target else "")
