"""What every folder may use: array types, messages, checks and storage."""
