"""This paper alone: its datasets, its published values, its claims, and the report on them."""
