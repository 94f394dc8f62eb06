"""The programs that are measured. Each prints its result and then its figures, on one line."""
