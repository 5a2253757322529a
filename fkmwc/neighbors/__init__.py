"""Neighbour searches, and the graphs and weights that are built from them."""
