"""What `fkmwc report` and `fkmwc cluster` share: `canvas` for figures, and `page` for HTML."""
