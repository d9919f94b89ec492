"""PostgreSQL as a source: a snapshot of its tables, and then their logical replication stream."""

from .connection import is_postgres_url
from .source import PostgresSource, read_once

__all__ = ["PostgresSource", "is_postgres_url", "read_once"]
