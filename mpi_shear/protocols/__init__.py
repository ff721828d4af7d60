"""What is done to a replica."""
