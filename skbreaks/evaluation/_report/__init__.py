"""``diagnose``, and its wording."""
