"""What is asked and what is found: requests, results, sectors and records."""
