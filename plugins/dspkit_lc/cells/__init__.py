"""What a cell is, and where cells come from."""
