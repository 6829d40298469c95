"""Arrays, operators, questions about one matrix, and the machine. Nothing here knows a system."""
