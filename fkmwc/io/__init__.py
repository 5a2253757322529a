"""Readers for users' files, and the catalogue of named datasets."""
