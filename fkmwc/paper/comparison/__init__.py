"""Our scores beside the published ones."""
