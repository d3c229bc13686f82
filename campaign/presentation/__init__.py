"""A result for people to read: the table, the figures and the report."""
