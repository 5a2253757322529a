"""Tables, figures, claims and the page. They read stored results and never fit."""
