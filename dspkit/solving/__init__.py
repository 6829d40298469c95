"""From a system and a method's name to a judged solution. `driver.py` is the place to start."""
