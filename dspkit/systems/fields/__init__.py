"""A system's two or three fields: as given or as found, their order and signs, and their form."""
