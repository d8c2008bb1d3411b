"""The parts of `report.html`, and the moving scene that it shares with films."""
