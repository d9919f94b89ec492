"""The Database, what it hands out, and the ways in for files, scripts and live sources."""
