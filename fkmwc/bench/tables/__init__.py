"""Tables of stored results: scores, ranks and their formats."""
