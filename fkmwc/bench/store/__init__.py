"""The files of a results folder. Nothing here fits, or needs a dataset."""
