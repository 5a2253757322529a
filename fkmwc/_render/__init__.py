"""What the pictures and HTML pages of `fkmwc report` and `fkmwc cluster` share."""
