"""What the tool is asked to do: geometry, time profiles and path files."""
