"""Keeping a database equal to a live source, and the sources that must know its relations."""
