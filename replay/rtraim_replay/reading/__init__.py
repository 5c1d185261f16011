"""Reading recorded files."""
