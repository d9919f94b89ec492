"""Formats whose cells have types of their own. Each reader gives a `typed` table."""
