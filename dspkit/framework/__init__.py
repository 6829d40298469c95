"""What plugins implement, what they are given, and how they are found."""
