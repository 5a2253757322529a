"""The paper's seven datasets: where they are, their terms, and how to get them."""
