"""A run's result: in memory, as a folder, as tables and reports, and in other tools' formats."""
