"""What all results share, and the one table that holds their rows."""
