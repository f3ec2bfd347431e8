"""What the points cost, and the jobs that solve them."""
