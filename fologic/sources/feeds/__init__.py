"""The `events` that a live source gives, and the reading of change logs."""
