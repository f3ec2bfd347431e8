"""Each quantity carried from finite sizes to infinite N."""
