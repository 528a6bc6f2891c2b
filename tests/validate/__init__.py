"""Long statistical validation: `python -m tests.validate [CHECK ...] [--backend NAME]`.

Each check prints a table. The exit status is 1 if any row fails. docs/validation.md has
the results.
"""
