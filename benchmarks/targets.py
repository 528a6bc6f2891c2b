"""Writing a figure with a mark if it misses its target."""


def at_least(target: float, value: float, form: str) -> str:
    """`form` is a format string for the value, such as "{:.1f} s"."""
    return _marked(target, value, form, is_met=value >= target)


def at_most(target: float, value: float, form: str) -> str:
    return _marked(target, value, form, is_met=value <= target)


def times_as_fast(ratio: float, target: float) -> str:
    return at_least(target, ratio, "{:.3g} times as fast")


def _marked(target: float, value: float, form: str, is_met: bool) -> str:
    return form.format(value) + ("" if is_met else f" (MISSED: {target:g})")
