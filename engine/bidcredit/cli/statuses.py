"""Exit statuses other than 0."""

INCOMPLETE = 1
NO_RESULT = 2
