"""Files, one format a module, and the search for a matrix's blocks."""
