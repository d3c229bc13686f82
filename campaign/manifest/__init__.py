"""From the file that a researcher wrote to plain data that knows its lines."""
