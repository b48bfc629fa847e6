"""What every room needs, and that knows no science: units, the terminal, warnings, stopping, the source's digest."""
