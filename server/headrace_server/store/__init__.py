"""All of Headrace's SQL. Functions take a `Connection` and leave the commit to their caller."""

from headrace_server.store.database import Connection, Database

__all__ = ["Connection", "Database"]
