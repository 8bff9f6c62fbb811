"""The result type, its text and HTML, and plots drawn from arrays."""
