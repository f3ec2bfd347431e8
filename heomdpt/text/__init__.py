"""Files as people type them: encodings, YAML, tables, numbers and expressions."""
